//! How long anything takes on the streets. Planner, checker, commitment, promises and proof all ask here.

use super::{ArcId, LinkId, Network, NodeId};
use crate::units::{Kmh, Seconds};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TravelTimes {
    /// The speeds of spraying and of driving, on a link that has none of its own.
    pub spraying: Kmh,
    pub driving: Kmh,
    pub u_turn: Seconds,
    /// The speeds by link and the delays by junction. Entries beyond the end of either list have their default value.
    speeds: Vec<LinkSpeeds>,
    delays: Vec<Seconds>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LinkSpeeds {
    pub driving: Option<Kmh>,
    pub spraying: Option<Kmh>,
}

impl Default for TravelTimes {
    /// Returns the paper's speeds (section 5.1).
    fn default() -> Self {
        Self::uniform(Kmh(10.0), Kmh(30.0))
    }
}

impl TravelTimes {
    pub fn uniform(spraying: Kmh, driving: Kmh) -> Self {
        Self { spraying, driving, u_turn: Seconds::ZERO, speeds: Vec::new(), delays: Vec::new() }
    }

    pub fn own_speeds(&self, link: LinkId) -> LinkSpeeds {
        self.speeds.get(link.index()).copied().unwrap_or_default()
    }

    pub fn set_speeds(&mut self, link: LinkId, speeds: LinkSpeeds) {
        set(&mut self.speeds, link.index(), speeds);
    }

    pub fn set_driving(&mut self, link: LinkId, speed: Option<Kmh>) {
        self.set_speeds(link, LinkSpeeds { driving: speed, ..self.own_speeds(link) });
    }

    /// Returns the mean wait at a junction, between one link and the next.
    pub fn delay(&self, node: NodeId) -> Seconds {
        self.delays.get(node.index()).copied().unwrap_or_default()
    }

    pub fn set_delay(&mut self, node: NodeId, delay: Seconds) {
        set(&mut self.delays, node.index(), delay);
    }

    pub fn speed(&self, link: LinkId, is_spraying: bool) -> Kmh {
        let LinkSpeeds { driving, spraying } = self.own_speeds(link);
        match is_spraying {
            true => spraying.unwrap_or(driving.map_or(self.spraying, |cap| cap.min(self.spraying))),
            false => driving.unwrap_or(self.driving),
        }
    }

    /// Returns the speed that a truck can reach with the street to itself. A link's own speed is only a mean over good
    /// days and bad.
    pub fn free_speed(&self, link: LinkId, is_spraying: bool) -> Kmh {
        self.speed(link, is_spraying).max(if is_spraying { self.spraying } else { self.driving })
    }

    pub fn along(&self, network: &Network, link: LinkId, is_spraying: bool) -> Seconds {
        self.speed(link, is_spraying).time_for(network.length(link.arc(true)))
    }

    /// Returns the time from the end of one arc to the start of the next. A truck that was parked sets out at once.
    pub fn turn(&self, network: &Network, from: Option<ArcId>, to: ArcId) -> Seconds {
        let Some(from) = from else { return Seconds::ZERO };
        self.delay(network.tail(to)) + if network.turns_round(from, to) { self.u_turn } else { Seconds::ZERO }
    }

    pub fn has_timed_turns(&self) -> bool {
        self.u_turn > Seconds::ZERO || !self.delays.is_empty()
    }

    /// Whether every drive takes as long as its length says.
    pub fn is_uniform(&self) -> bool {
        !self.has_timed_turns() && self.speeds.iter().all(|speeds| speeds.driving.is_none())
    }

    /// Returns these times for a map whose links have been cut into `pieces`, and whose junctions keep their numbers.
    pub fn in_pieces(&self, pieces: &[Vec<LinkId>]) -> Self {
        let mut times = Self { speeds: Vec::new(), ..self.clone() };
        for (link, pieces) in LinkId::all(pieces.len()).zip(pieces) {
            pieces.iter().for_each(|&piece| times.set_speeds(piece, self.own_speeds(link)));
        }
        times
    }
}

fn set<T: Copy + Default + PartialEq>(list: &mut Vec<T>, index: usize, value: T) {
    if index >= list.len() && value != T::default() {
        list.resize(index + 1, T::default());
    }
    if let Some(entry) = list.get_mut(index) {
        *entry = value;
    }
}
