//! One of the passes over a street that is wider than the spray.

use serde::{Deserialize, Serialize};

use super::cover::Completion;
use crate::fleet::proof::Spraying;
use crate::fleet::{Grade, Time};
use crate::network::ArcId;
use crate::units::{Metres, Seconds};

/// A pass is complete a few metres before its end, and the truck drives those within this time.
const TIME_TO_FINISH: Seconds = Seconds(60.0);
/// Two sprayings that follow one another may overlap by this much.
const OVERLAP: Metres = Metres(1.0);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct MadePass {
    truck: String,
    arc: ArcId,
    pub began: Time,
    /// When the spraying began that completed it, and how far along the arc that one came.
    pub completed: Time,
    reached: Metres,
    pub grade: Grade,
}

impl MadePass {
    pub fn new(last: &Spraying, truck: &str, Completion { began, grade, .. }: Completion) -> Self {
        Self { truck: truck.to_owned(), arc: last.arc, began, completed: last.start, reached: last.to, grade }
    }

    /// Whether a spraying belongs to this pass, and so must not count toward the next one.
    pub fn includes(&self, spraying: &Spraying, truck: &str) -> bool {
        let is_within_it = (self.began..=self.completed).contains(&spraying.start);
        let is_its_end = spraying.from + OVERLAP >= self.reached
            && (self.completed..=self.completed + TIME_TO_FINISH).contains(&spraying.start);
        self.truck == truck && self.arc == spraying.arc && (is_within_it || is_its_end)
    }
}
