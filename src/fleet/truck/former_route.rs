//! A route that has been replaced. A terminal that missed its successor still shows it.

use serde::{Deserialize, Serialize};

use crate::fleet::Time;
use crate::fleet::itinerary::Itinerary;
use crate::units::Metres;

/// A route that is no longer in force. A driver whose link is down goes on driving it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct FormerRoute {
    pub version: u64,
    pub route: Itinerary,
    /// Where on it the truck was last seen.
    pub progress: Option<(usize, Metres)>,
    pub replaced: Time,
}
