//! The unit of work: one pass over a link.

use serde::{Deserialize, Serialize};

use crate::network::LinkId;
use crate::planner::{Demand, Direction};

/// One pass over a street. It is stored as one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "u64", from = "u64")]
pub(crate) struct Pass {
    pub link: LinkId,
    pub direction: Direction,
}

/// The directions in the order of their discriminants, which are the remainders of the stored number.
const DIRECTIONS: [Direction; 3] = [Direction::Either, Direction::Forward, Direction::Backward];

impl From<Pass> for u64 {
    fn from(pass: Pass) -> Self {
        Self::from(pass.link.0) * 3 + pass.direction as Self
    }
}

impl From<u64> for Pass {
    fn from(number: u64) -> Self {
        Self { link: LinkId((number / 3) as u32), direction: DIRECTIONS[(number % 3) as usize] }
    }
}

impl From<&Demand> for Pass {
    fn from(demand: &Demand) -> Self {
        Self { link: demand.link, direction: demand.direction }
    }
}
