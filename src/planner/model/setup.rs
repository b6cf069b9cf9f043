//! How much is spent on making a model, which depends on how long it will be searched.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Setup {
    /// Distances are worked out in advance if they are no more than this many numbers, and otherwise as they are
    /// needed.
    pub table_room: usize,
    /// The length of a task's neighbour list.
    pub neighbours: usize,
    /// The most junctions that are looked at to fill one neighbour list.
    pub longest_walk: usize,
}

impl Setup {
    /// A process that makes one plan may spend 256 MB on its table.
    pub const ONE_PLAN: Self = Self { table_room: 64_000_000, neighbours: 64, longest_walk: usize::MAX };
    /// A worker may plan the cycles of many fleets at once, so each gets 16 MB.
    pub const RESIDENT: Self = Self { table_room: 4_000_000, ..Self::ONE_PLAN };
    /// A quick re-plan reads so few distances that a table pays only up to some 250 streets.
    pub const QUICK: Self = Self { table_room: 500_000, neighbours: 32, longest_walk: 2000 };
}
