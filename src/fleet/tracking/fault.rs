//! Something about a truck's tracker that a person should put right.

use super::ClockFault;
use crate::units::Metres;

#[derive(Clone, Copy, Debug, PartialEq, derive_more::Display)]
pub(crate) enum TrackerFault {
    #[display("{_0}")]
    Clock(ClockFault),
    #[display(
        "two devices that are {_0} apart send as this truck, so nothing that they show is proved; give each its own id"
    )]
    Twins(Metres),
}
