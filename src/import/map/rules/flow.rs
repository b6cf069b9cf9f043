//! The directions in which a road may be driven.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    BothWays,
    AlongTheWay,
    AgainstTheWay,
}

impl Flow {
    /// The directions that both allow, if there are any.
    pub(super) fn and(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::BothWays, flow) | (flow, Self::BothWays) => Some(flow),
            _ => (self == other).then_some(self),
        }
    }
}
