//! The streets that are closed, which are those of the problem file as commands have amended them, and
//! the water points that commands have taken out of use.

use std::collections::BTreeSet;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::map_change::MapChange;
use super::{District, Notice, Refusal, Street, Time};
use crate::network::LinkId;
use crate::network::naming::{Found, Streets};
use crate::units::Metres;

/// A link that is closed for a while on a driver's word.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Blockage {
    pub link: LinkId,
    pub truck: String,
    pub until: Time,
    /// The direction in which that truck came up to it. An earlier release did not keep that.
    #[serde(default)]
    pub forward: Option<bool>,
}

/// Commands are kept apart from the file, so that editing either leaves the other alone.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Closures {
    closed: Vec<Street>,
    /// The links that the problem file closes and a command has opened.
    opened: BTreeSet<LinkId>,
    /// The closed links of a snapshot in the first format, which did not say whether the file or a command closed them.
    #[serde(default, skip_serializing)]
    of_unknown_origin: Vec<LinkId>,
    /// The ids of the water points that are out of use. An id that the problem file lacks is kept, in case the next
    /// file has it again.
    #[serde(default)]
    pub water_points: BTreeSet<String>,
    #[serde(default)]
    pub blockages: Vec<Blockage>,
}

impl Closures {
    pub fn links(&self, district: &District) -> BTreeSet<LinkId> {
        let by_file = district.problem.closed.iter().copied().filter(|link| !self.opened.contains(link));
        let blocked = self.blockages.iter().map(|blockage| blockage.link);
        by_file.chain(self.closed.iter().filter_map(Street::link)).chain(blocked).collect()
    }

    pub fn block(&mut self, blockage: Blockage) {
        self.blockages.retain(|earlier| earlier.link != blockage.link || earlier.truck != blockage.truck);
        self.blockages.push(blockage);
    }

    /// Takes back a truck's own report. Returns whether there was one.
    pub fn unblock(&mut self, link: LinkId, truck: &str) -> bool {
        self.blockages.extract_if(.., |blockage| blockage.link == link && blockage.truck == truck).count() > 0
    }

    /// Ends the blockages whose time is up, and returns the link of one of them.
    pub fn end_blockages(&mut self, now: Time) -> Option<LinkId> {
        self.blockages.extract_if(.., |blockage| blockage.until <= now).last().map(|blockage| blockage.link)
    }

    pub fn close(&mut self, id: &str, district: &District) -> Result<(), Refusal> {
        self.set(&[district.find_link(id)?], true, district);
        Ok(())
    }

    /// Closes or opens streets by name. Returns words that say what was done, and how the names were understood.
    pub fn set_named(&mut self, streets: &Streets, is_closed: bool, district: &District) -> Result<String, Refusal> {
        let (links, assumptions) = links_named(streets, district)?;
        self.set(&links, is_closed, district);
        let length: Metres = links.iter().map(|&link| district.network().link(link).length).sum();
        let done = format!("{} {length} of {streets}", if is_closed { "closed" } else { "opened" });
        Ok([done].into_iter().chain(assumptions).join("; "))
    }

    fn set(&mut self, links: &[LinkId], is_closed: bool, district: &District) {
        let links: BTreeSet<LinkId> = links.iter().copied().collect();
        self.closed.retain(|street| street.link().is_none_or(|link| !links.contains(&link)));
        self.blockages.retain(|blockage| !links.contains(&blockage.link));
        if is_closed {
            self.opened.retain(|link| !links.contains(link));
            self.closed.extend(links.into_iter().map(Street::OnMap));
        } else {
            self.opened.extend(district.problem.closed.iter().filter(|link| links.contains(link)));
        }
    }

    /// Opens a link. An id that the map lacks is refused, unless it is that of a closure kept from an earlier map.
    pub fn open(&mut self, id: &str, district: &District) -> Result<(), Refusal> {
        let before = self.closed.len();
        self.closed.retain(|street| street.id(district.network()) != id);
        match district.find_link(id) {
            Ok(link) => self.set(&[link], false, district),
            Err(unknown) if self.closed.len() == before => return Err(unknown),
            Err(_) => {}
        }
        Ok(())
    }

    /// Puts a water point in or out of use, and returns whether that is a change.
    pub fn set_water_point(&mut self, id: &str, is_in_use: bool, district: &District) -> Result<bool, Refusal> {
        if !self.water_points.contains(id) && district.problem.water_points.iter().all(|point| point.id != id) {
            return Err(Refusal::UnknownWaterPoint(id.to_owned()));
        }
        Ok(if is_in_use { self.water_points.remove(id) } else { self.water_points.insert(id.to_owned()) })
    }

    /// A closed street that the map lacks is remembered, in case the next map has it again.
    pub fn reconcile(&mut self, change: &MapChange, district: &District, notices: &mut Vec<Notice>) {
        let by_file = |link: &LinkId| {
            change.successors_of(link.arc(true)).iter().any(|arc| district.problem.closed.contains(&arc.link()))
        };
        self.closed.extend(self.of_unknown_origin.drain(..).filter(|link| !by_file(link)).map(Street::OnMap));
        self.closed = carry_closed(std::mem::take(&mut self.closed), change, notices);
        for blockage in std::mem::take(&mut self.blockages) {
            let heirs = change.successors_of(blockage.link.arc(true));
            for arc in heirs {
                let forward = blockage.forward.map(|forward| forward == arc.is_forward());
                self.blockages.push(Blockage { link: arc.link(), forward, ..blockage.clone() });
            }
        }
        let opened = self.opened.iter().flat_map(|link| change.successors_of(link.arc(true))).map(|arc| arc.link());
        self.opened = opened.filter(|link| district.problem.closed.contains(link)).collect();
    }
}

/// Finds closed streets on the new map. One that is gone is kept as a former street, and a notice says so.
pub(super) fn carry_closed(closed: Vec<Street>, change: &MapChange, notices: &mut Vec<Notice>) -> Vec<Street> {
    let mut carried: Vec<Street> = Vec::new();
    for street in closed {
        let mut successors: Vec<Street> =
            change.successors(&street, true).into_iter().map(|arc| Street::OnMap(arc.link())).collect();
        if successors.is_empty() {
            notices.extend(street.link().map(|_| Notice::ClosureLost(street.id(&change.old.network).to_owned())));
            successors.push(change.carry(&street));
        }
        successors.retain(|street| !carried.contains(street));
        carried.extend(successors);
    }
    carried
}

/// The links of some named streets, and what was assumed in finding them.
pub(crate) fn links_named(streets: &Streets, district: &District) -> Result<(Vec<LinkId>, Vec<String>), Refusal> {
    let Found { lanes, assumptions } = district.find_streets(streets)?;
    let sides = lanes.iter().filter(|lane| lane.forward.is_some()).counts_by(|lane| lane.link);
    if sides.values().any(|&count| count == 1) {
        return Err(Refusal::OneSideOnly);
    }
    Ok((lanes.iter().map(|lane| lane.link).dedup().collect(), assumptions.iter().map(ToString::to_string).collect()))
}
