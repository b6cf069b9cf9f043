//! Why a problem gets no plan.

use itertools::Itertools;

use super::Fault;

#[derive(Debug, thiserror::Error)]
pub(crate) enum PlanError {
    #[error("the problem has {count} {what}, and the planner takes at most {most}; split the city into districts")]
    TooLarge { what: &'static str, count: usize, most: usize },
    #[error("truck {truck} cannot legally get from node {node} to its depot; correct its place or the streets there")]
    Stranded { truck: String, node: String },
    #[error(
        "the paper's searches know no refills, shifts or pinned streets, and this problem has `water_points`, `until_s` or a demand with `trucks`; use the tuned search"
    )]
    BeyondThePaper,
    #[error("cannot start the search threads: {0}; ask for fewer")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error("the plan failed its check, which is a bug in the planner: {}", .0.iter().join("; "))]
    Faulty(Vec<Fault>),
}
