//! The streets that are closed: those of the problem file, as commands have amended them.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::map_change::MapChange;
use super::{District, Notice, Refusal, Street};
use crate::network::LinkId;

/// Commands are kept apart from the file, so that editing either leaves the other alone.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Closures {
    closed: Vec<Street>,
    /// Only links that the file closes.
    opened: BTreeSet<LinkId>,
    /// From a state of the first format, which did not say who closed a link.
    #[serde(default, skip_serializing)]
    of_unknown_origin: Vec<LinkId>,
}

impl Closures {
    pub fn links(&self, district: &District) -> BTreeSet<LinkId> {
        let by_file = district.problem.closed.iter().copied().filter(|link| !self.opened.contains(link));
        by_file.chain(self.closed.iter().filter_map(Street::link)).collect()
    }

    pub fn close(&mut self, id: &str, district: &District) -> Result<(), Refusal> {
        let link = district.find_link(id)?;
        self.opened.remove(&link);
        if !self.closed.contains(&Street::OnMap(link)) {
            self.closed.push(Street::OnMap(link));
        }
        Ok(())
    }

    pub fn open(&mut self, id: &str, district: &District) -> Result<(), Refusal> {
        let before = self.closed.len();
        self.closed.retain(|street| street.id(district.network()) != id);
        match district.find_link(id) {
            Ok(link) => self.opened.extend(district.problem.closed.contains(&link).then_some(link)),
            Err(unknown) if self.closed.len() == before => return Err(unknown),
            Err(_) => {}
        }
        Ok(())
    }

    /// A closed street that the map lacks is remembered, in case the next map has it again.
    pub fn reconcile(&mut self, change: &MapChange, district: &District, notices: &mut Vec<Notice>) {
        let by_file = |link: &LinkId| {
            change.successors_of(link.arc(true)).iter().any(|arc| district.problem.closed.contains(&arc.link()))
        };
        self.closed.extend(self.of_unknown_origin.drain(..).filter(|link| !by_file(link)).map(Street::OnMap));
        for street in std::mem::take(&mut self.closed) {
            let mut successors: Vec<Street> =
                change.successors(&street, true).into_iter().map(|arc| Street::OnMap(arc.link())).collect();
            if successors.is_empty() {
                notices.extend(street.link().map(|_| Notice::ClosureLost(street.id(&change.old.network).to_owned())));
                successors.push(change.carry(&street));
            }
            successors.retain(|street| !self.closed.contains(street));
            self.closed.extend(successors);
        }
        let opened = self.opened.iter().flat_map(|link| change.successors_of(link.arc(true))).map(|arc| arc.link());
        self.opened = opened.filter(|link| district.problem.closed.contains(link)).collect();
    }
}
