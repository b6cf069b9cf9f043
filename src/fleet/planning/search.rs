//! A plan that the planner is making, and what news does to it.

use serde::{Serialize, Serializer};

use super::areas::Occasion;
use super::input::PlanInput;
use super::trigger::Trigger;
use crate::fleet::{Cause, Time};
use crate::units::Seconds;

/// News joins a re-plan that still has this share of its time left. Alerts that come together are thus ranked together.
const JOINS_UNTIL: f64 = 0.9;

#[derive(Clone, Debug)]
pub(super) struct Search {
    pub trigger: Trigger,
    pub input: PlanInput,
    /// Whether it is for all of a cycle's routes, and takes all of its time.
    pub is_long: bool,
    /// This is set if its routes are to be remembered as the drivers' areas.
    pub occasion: Option<Occasion>,
    /// Whether news has come that the plan must take in before it is sent.
    pub is_outdated: bool,
}

/// What news does to the search under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Impact {
    /// The search goes on and its routes are sent. The news has the next plan.
    None,
    /// The search ends now, and the routes that it has so far are sent. The news has the next plan.
    Hurries,
    /// The search ends now, and nothing is sent. The next plan takes in the news, and starts from these routes.
    Replaces,
    /// The search goes on to its end, and nothing is sent. The next plan fits its routes to the news.
    Outdates,
}

impl Search {
    /// `allowed` is the time that the news has until its own deadline.
    pub fn impact_of(&self, news: &Cause, allowed: Seconds, now: Time) -> Impact {
        let has_just_begun = self.trigger.deadline - now > allowed * JOINS_UNTIL;
        if news.starts_work() {
            Impact::Replaces
        } else if self.is_long {
            Impact::Outdates
        } else if news.voids_plans() || has_just_begun {
            Impact::Replaces
        } else if news.alert().is_some() {
            Impact::Hurries
        } else {
            Impact::None
        }
    }
}

/// No search outlasts a restart, so only what it was for is stored.
impl Serialize for Search {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.trigger.serialize(serializer)
    }
}
