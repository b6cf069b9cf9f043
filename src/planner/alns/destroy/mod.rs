//! Destroy operators: each takes tasks off their routes and leaves them in `Search::removed`.

pub(super) mod late;
pub(super) mod strings;
