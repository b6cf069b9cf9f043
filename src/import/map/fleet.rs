//! Whom a map is read for: the sizes that the fleet's trucks have, and the day of the import.

use itertools::Itertools;
use jiff::civil::Date;

use super::TruckSize;
use crate::network::Kind;

/// Some of [`Fleet::sizes`], with a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct SizeSet(u32);

impl SizeSet {
    pub fn only(position: usize) -> Self {
        Self(1 << position)
    }

    pub fn contains(self, position: usize) -> bool {
        self.0 >> position & 1 == 1
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Fleet {
    /// The different ones, the heaviest first.
    pub sizes: Vec<TruckSize>,
    /// For each truck, the position of its size.
    pub size_of_truck: Vec<usize>,
    /// A ban whose dates are over by this day is left out.
    pub today: Date,
}

impl Fleet {
    /// `trucks` must not be empty. With more sizes than there can be kinds, those next in weight count as the larger.
    pub fn new(trucks: &[TruckSize], today: Date) -> Self {
        let distinct = trucks.iter().copied().sorted_by(|one, other| other.cmp_by_weight(one)).dedup().collect_vec();
        let in_one = distinct.len().div_ceil(Kind::MOST).max(1);
        let sizes = distinct.chunks(in_one).filter_map(|alike| alike.iter().copied().reduce(TruckSize::max));
        let position_of =
            |truck: &TruckSize| distinct.partition_point(|size| size.cmp_by_weight(truck).is_gt()) / in_one;
        Self { sizes: sizes.collect(), size_of_truck: trucks.iter().map(position_of).collect(), today }
    }

    pub fn all_sizes(&self) -> SizeSet {
        (0..self.sizes.len()).map(SizeSet::only).fold(SizeSet::default(), SizeSet::with)
    }

    pub fn heaviest(&self) -> TruckSize {
        self.sizes[0]
    }
}
