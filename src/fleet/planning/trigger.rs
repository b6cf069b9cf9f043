//! What a plan is wanted for, and by when.

use serde::{Deserialize, Serialize};

use super::draft::Draft;
use crate::fleet::{Cause, Time};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Trigger {
    pub causes: Vec<Cause>,
    pub since: Time,
    pub deadline: Time,

    // The rest is what earlier tries at this plan have shown. It is empty on a first try.
    /// Whether the regular trucks have proved to be short of water or time.
    pub calls_on_spares: bool,
    /// Whether a fleet with no list has been given the trucks that it needs.
    pub has_enlisted: bool,
    /// Whether a try was made again because a street was escalated.
    pub has_escalated: bool,
    /// How many tries were overtaken by their trucks.
    #[serde(rename = "repairs")]
    pub times_overtaken: u32,
    #[serde(skip)]
    pub draft: Draft,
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
        self.causes.iter().filter(|cause| !self.draft.searched_for.contains(cause))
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

    /// Joins those that are there, the oldest first, into one that has the earliest deadline.
    pub fn merge_all(triggers: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        triggers.into_iter().flatten().reduce(Self::merge)
    }

    fn merge(mut self, later: Self) -> Self {
        // A cycle that has begun since has other streets due, so an earlier draft is of no use to it.
        if self.draft.is_empty() || later.needs_long_search() {
            self.draft = Draft::to_search_again(later.draft.routes);
        }
        for cause in later.causes {
            self.draft.searched_for.retain(|searched| *searched != cause);
            if !self.causes.contains(&cause) {
                self.causes.push(cause);
            }
        }
        Self {
            since: self.since.min(later.since),
            deadline: self.deadline.min(later.deadline),
            calls_on_spares: self.calls_on_spares || later.calls_on_spares,
            has_enlisted: self.has_enlisted || later.has_enlisted,
            has_escalated: self.has_escalated || later.has_escalated,
            times_overtaken: self.times_overtaken.max(later.times_overtaken),
            ..self
        }
    }
}
