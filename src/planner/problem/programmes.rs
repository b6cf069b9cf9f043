//! The named programmes that a problem's streets belong to.

use super::Problem;
use crate::calendar::{ProgrammeName, Schedule};

impl Problem {
    /// Returns the names of the programmes that the streets' schedules mention, sorted.
    pub(crate) fn programmes(&self) -> Vec<ProgrammeName> {
        let names: std::collections::BTreeSet<_> = self.schedules().filter_map(|schedule| schedule.programme).collect();
        names.into_iter().collect()
    }

    pub(crate) fn has_programme(&self, name: ProgrammeName) -> bool {
        self.schedules().any(|schedule| schedule.programme == Some(name))
    }

    pub(crate) fn check_programme(&self, name: ProgrammeName) -> Result<(), String> {
        if self.has_programme(name) {
            return Ok(());
        }
        let known: Vec<String> = self.programmes().iter().map(|name| format!("\"{name}\"")).collect();
        let remedy = match &known[..] {
            [] => "name one in the street list's column `programme`, and import it again".to_owned(),
            _ => format!("the street list has {}", known.join(", ")),
        };
        Err(format!("there is no programme \"{name}\"; {remedy}"))
    }

    pub(crate) fn schedules(&self) -> impl Iterator<Item = &Schedule> {
        self.demands.iter().flat_map(|demand| &demand.schedules)
    }
}
