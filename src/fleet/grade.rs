//! The grades that the [proof](super::proof) gives.

use derive_more::Display;
use serde::{Deserialize, Serialize};

/// How well it is known that something was sprayed. The weakest comes first.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[display(rename_all = "snake_case")]
pub(crate) enum Grade {
    /// It was probably sprayed, but the fixes or the water leave a reasonable doubt.
    Unproved,
    /// The fixes show the drive at the pace of spraying, and the driver's route has the spray on there.
    Inferred,
    /// The fixes show the drive, and the truck said that its spray was on.
    Confirmed,
}
