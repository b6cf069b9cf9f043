//! Turn restrictions by a node.

use super::extract::Element;
use super::tags::{MODES, Tags};
use crate::network::{ArcId, Network, NodeId, Turn};

pub(super) struct Restriction {
    from: Vec<i64>,
    pub via: i64,
    to: Vec<i64>,
    /// `only_…`: every other turn is banned.
    is_mandatory: bool,
    is_u_turn: bool,
}

impl Restriction {
    /// `Ok(None)` for a relation of another type; otherwise the error says why it is left out.
    pub fn read(members: &[(&str, Element)], tags: Tags) -> Result<Option<Self>, &'static str> {
        if !tags.get("type").is_some_and(|kind| kind.starts_with("restriction")) {
            return Ok(None);
        }
        let exempts_trucks =
            tags.get("except").is_some_and(|modes| modes.split(';').any(|mode| mode.trim() == MODES[0]));
        let is_for_trucks =
            tags.get("type").and_then(|kind| kind.split_once(':')).is_none_or(|(_, mode)| MODES.contains(&mode));
        let rule = tags.for_trucks("restriction").filter(|_| is_for_trucks && !exempts_trucks);
        let rule = rule.ok_or("turn restrictions for other traffic or certain hours")?;
        let with_role =
            |role: &'static str| members.iter().filter(move |member| member.0 == role).map(|member| member.1);
        let ways =
            |role| with_role(role).filter_map(|member| if let Element::Way(id) = member { Some(id) } else { None });
        let (from, to): (Vec<_>, Vec<_>) = (ways("from").collect(), ways("to").collect());
        let is_mandatory = rule.starts_with("only_");
        match with_role("via").collect::<Vec<_>>()[..] {
            [Element::Way(_), ..] => Err("turn restrictions by way of a street"),
            [Element::Node(via)] if !from.is_empty() && !to.is_empty() && (is_mandatory || rule.starts_with("no_")) => {
                Ok(Some(Self { from, via, to, is_mandatory, is_u_turn: rule.ends_with("u_turn") }))
            }
            _ => Err("turn restrictions that are incomplete"),
        }
    }

    /// The turns that this bans at `via`, or why it cannot be applied.
    pub fn turns(&self, network: &Network, via: Option<NodeId>) -> Result<Vec<Turn>, &'static str> {
        const ELSEWHERE: &str = "turn restrictions off the network";
        let via = via.ok_or(ELSEWHERE)?;
        let is_on = |ways: &[i64], arc: ArcId| network.link(arc.link()).osm_way.is_some_and(|way| ways.contains(&way));
        let approaches: Vec<ArcId> =
            network.entering(via).iter().copied().filter(|&arc| is_on(&self.from, arc)).collect();
        let mut turns = Vec::new();
        for &from in &approaches {
            for &to in network.leaving(via) {
                // Where a way runs through the junction, its U-turn must not be taken for straight on.
                let is_named =
                    is_on(&self.to, to) && (self.from != self.to || self.is_u_turn == (to == from.reversed()));
                // A mandatory turn into a road that we lack leaves no legal way on, and that is the truth.
                if is_named != self.is_mandatory {
                    turns.push(Turn { from: from.link(), via, to: to.link() });
                }
            }
        }
        match approaches.len() {
            0 => Err(ELSEWHERE),
            count if count > self.from.len() && self.from != self.to => {
                Err("turn restrictions with an unclear approach")
            }
            _ => Ok(turns),
        }
    }
}
