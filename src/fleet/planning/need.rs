//! What a plan is wanted for, and by when.

use serde::{Deserialize, Serialize};

use crate::fleet::itinerary::Work;
use crate::fleet::{Cause, Time};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::fleet) struct Need {
    pub causes: Vec<Cause>,
    pub since: Time,
    pub deadline: Time,
    /// Whether the regular trucks have proved to be short of water or time.
    pub calls_on_spares: bool,
    /// Whether a fleet with no list has been given the trucks that it needs.
    pub has_enlisted: bool,
    /// Whether a first search has been tried with fewer trucks than there are.
    pub has_tried_fewer: bool,
    /// How often a finished plan was overtaken by its trucks.
    pub repairs: u32,
    /// A plan that was never sent, to start from: each truck's work.
    #[serde(skip)]
    pub draft: Vec<(String, Work)>,
    /// The trucks that were led round a closed street before the search.
    #[serde(skip)]
    pub detoured: Vec<String>,
}

impl Need {
    pub fn new(cause: Cause, deadline: Time, now: Time) -> Self {
        Self { causes: vec![cause], since: now, deadline, ..Self::default() }
    }

    pub fn is_cycle(&self) -> bool {
        self.causes.iter().any(Cause::starts_work)
    }

    /// Whether it only asks if new routes would help. The routes in force may well do.
    pub fn is_optional(&self) -> bool {
        self.causes.iter().all(|cause| matches!(cause, Cause::Late(_) | Cause::Stalled(_) | Cause::Back(_)))
    }

    pub fn merge(mut self, other: Option<Self>) -> Self {
        let Some(other) = other else { return self };
        let new_causes: Vec<Cause> = other.causes.into_iter().filter(|cause| !self.causes.contains(cause)).collect();
        self.causes.extend(new_causes);
        Self {
            since: self.since.min(other.since),
            deadline: self.deadline.min(other.deadline),
            calls_on_spares: self.calls_on_spares || other.calls_on_spares,
            has_enlisted: self.has_enlisted || other.has_enlisted,
            has_tried_fewer: self.has_tried_fewer || other.has_tried_fewer,
            repairs: self.repairs.max(other.repairs),
            draft: if self.draft.is_empty() { other.draft } else { self.draft },
            detoured: [self.detoured, other.detoured].concat(),
            causes: self.causes,
        }
    }
}
