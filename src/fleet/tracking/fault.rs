//! Something about a truck's tracker that a person should put right.

use super::ClockFault;
use crate::units::{Metres, Seconds};

#[derive(Clone, Copy, Debug, PartialEq, derive_more::Display)]
pub(crate) enum TrackerFault {
    #[display("{_0}")]
    Clock(ClockFault),
    #[display(
        "two devices that are {_0} apart send as this truck, so nothing that they show is proved; give each its own id"
    )]
    Twins(Metres),
    #[display("it sends a fix only every {_0} as it drives, which proves nothing; set it to 30 s or less")]
    Sparse(Seconds),
    #[display("the driver's phone has no position; have the driver keep the page in front, with the location on")]
    NoPosition,
}
