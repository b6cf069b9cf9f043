//! What a plan is wanted for, and by when.

use serde::{Deserialize, Serialize};

use crate::fleet::{Cause, Time};
use crate::planner::Sequence;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::fleet) struct Trigger {
    pub causes: Vec<Cause>,
    pub since: Time,
    pub deadline: Time,
    /// Whether the regular trucks have proved to be short of water or time.
    pub calls_on_spares: bool,
    /// Whether a fleet with no list has been given the trucks that it needs.
    pub has_enlisted: bool,
    /// Whether a plan was made again because a street was escalated.
    pub has_escalated: bool,
    /// How often a finished plan was overtaken by its trucks.
    #[serde(rename = "repairs")]
    pub times_overtaken: u32,
    /// A plan that was never sent, to start from. It has each truck's id and its streets.
    #[serde(skip)]
    pub draft: Vec<(String, Sequence)>,
    /// The causes that the draft has had a whole search for. The next plan only has to mend it.
    #[serde(skip)]
    pub searched_for: Vec<Cause>,
    /// The trucks that have overtaken that draft.
    #[serde(skip)]
    pub overtaken_by: Vec<String>,
}

impl Trigger {
    pub fn new(cause: Cause, deadline: Time, now: Time) -> Self {
        Self { causes: vec![cause], since: now, deadline, ..Self::default() }
    }

    pub fn is_cycle(&self) -> bool {
        self.causes.iter().any(Cause::starts_work)
    }

    /// Whether all of a cycle's routes are still to be found, which takes the long search.
    pub fn needs_long_search(&self) -> bool {
        self.is_cycle() && self.draft.is_empty()
    }

    /// The causes that are still to have their search.
    pub fn news(&self) -> impl Iterator<Item = &Cause> {
        self.causes.iter().filter(|cause| !self.searched_for.contains(cause))
    }

    pub fn has_new_means(&self) -> bool {
        self.news().any(Cause::may_help_any_street)
    }

    /// New means call for a new look at all late streets. An alert is not kept waiting for that. Nor is it made for a
    /// truck whose place has cleared, because in a large fleet that happens every few seconds.
    pub fn puts_off_review(&self) -> bool {
        let has_alerts = self.causes.iter().any(|cause| cause.alert().is_some());
        let mut new_means = self.news().filter(|cause| cause.may_help_any_street());
        let can_wait = has_alerts || new_means.all(|cause| matches!(cause, Cause::Placed(_)));
        self.has_new_means() && can_wait && !self.causes.iter().any(Cause::renews_routes)
    }

    /// Whether it cannot wait for the end of a long search.
    pub fn is_pressing(&self) -> bool {
        self.causes.iter().any(|cause| cause.alert().is_some() || cause.voids_plans())
    }

    /// Takes its alerts out, and returns them as a trigger of their own.
    pub fn split_off_alerts(&mut self) -> Option<Self> {
        let causes: Vec<Cause> = self.causes.extract_if(.., |cause| cause.alert().is_some()).collect();
        (!causes.is_empty()).then(|| Self { causes, since: self.since, deadline: self.deadline, ..Self::default() })
    }

    pub fn merge(mut self, other: Option<Self>) -> Self {
        let Some(other) = other else { return self };
        // A cycle that has begun since has other streets due, so an earlier draft is of no use to it.
        let is_new_cycle = other.needs_long_search();
        let (causes_again, new_causes): (Vec<Cause>, Vec<Cause>) =
            other.causes.into_iter().partition(|cause| self.causes.contains(cause));
        self.causes.extend(new_causes);
        self.searched_for.retain(|cause| !is_new_cycle && !causes_again.contains(cause));
        Self {
            since: self.since.min(other.since),
            deadline: self.deadline.min(other.deadline),
            calls_on_spares: self.calls_on_spares || other.calls_on_spares,
            has_enlisted: self.has_enlisted || other.has_enlisted,
            has_escalated: self.has_escalated || other.has_escalated,
            times_overtaken: self.times_overtaken.max(other.times_overtaken),
            draft: if self.draft.is_empty() || is_new_cycle { other.draft } else { self.draft },
            ..self
        }
    }
}
