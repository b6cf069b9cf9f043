//! What a truck is said to be doing. The names are words of the wire contract.

use derive_more::Display;

#[derive(Clone, Copy, Debug, Display, PartialEq, Eq)]
#[display(rename_all = "snake_case")]
pub(crate) enum TruckState {
    Parked,
    Working,
    OffRoute,
    Refilling,
    Silent,
    TakenOut,
    Stranded,
    Stalled,
    Behind,
    Unlisted,
    Pausing,
    OffShift,
    Held,
    OnBreak,
    BrokenDown,
}

impl TruckState {
    pub const ALL: [Self; 15] = [
        Self::Parked,
        Self::Working,
        Self::OffRoute,
        Self::Refilling,
        Self::Silent,
        Self::TakenOut,
        Self::Stranded,
        Self::Stalled,
        Self::Behind,
        Self::Unlisted,
        Self::Pausing,
        Self::OffShift,
        Self::Held,
        Self::OnBreak,
        Self::BrokenDown,
    ];
}
