//! The codes with which cities say that a street is one-way. The same letter means different things in
//! different schemes, so a column is read as a whole.

use crate::formats::table::yes_or_no;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Traffic {
    BothWays,
    Along,
    Against,
    Reversible,
    Closed,
}

impl Traffic {
    pub fn tag(self) -> (&'static str, &'static str) {
        match self {
            Self::BothWays => ("oneway", "no"),
            Self::Along => ("oneway", "yes"),
            Self::Against => ("oneway", "-1"),
            Self::Reversible => ("oneway", "reversible"),
            Self::Closed => ("vehicle", "no"),
        }
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::BothWays => "both ways",
            Self::Along => "along the line",
            Self::Against => "against it",
            Self::Reversible => "reversible",
            Self::Closed => "closed",
        }
    }
}

/// `T` and `F` are also codes for the two directions. But a file with this many streets cannot have only one-way ones,
/// so a full column of them means true and false.
const TOO_MANY_FOR_ONE_WAY: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scheme {
    Usual,
    /// Esri's: `FT`, `TF`, and `N` for neither direction.
    FromTo,
    /// New York's: with, against, two-way, pedestrians.
    WithAgainst,
    TrueFalse,
    /// `1` may be both ways where there are a `2` and a `3`; only the user can say.
    Numbered,
}

impl Scheme {
    /// Recognises the scheme of a column. `cells` has its distinct codes, and `is_full` says that none of its `rows` is
    /// empty.
    pub fn of(cells: &[&str], rows: usize, is_full: bool) -> Self {
        let has = |codes: &[&str]| cells.iter().any(|cell| codes.iter().any(|code| cell.eq_ignore_ascii_case(code)));
        let has_only =
            |codes: &[&str]| cells.iter().all(|cell| codes.iter().any(|code| cell.eq_ignore_ascii_case(code)));
        if has(&["ft", "tf"]) && !has(&["y", "yes"]) {
            Self::FromTo
        } else if has(&["w"]) && has(&["a"]) {
            Self::WithAgainst
        } else if has_only(&["t", "f"]) && is_full && rows >= TOO_MANY_FOR_ONE_WAY {
            Self::TrueFalse
        } else if has(&["2", "3"]) {
            Self::Numbered
        } else {
            Self::Usual
        }
    }

    pub fn read(self, cell: &str) -> Option<Traffic> {
        let code = cell.to_lowercase().replace([' ', '-', '_'], "");
        let by_yes_or_no = || yes_or_no(&code).map(|yes| if yes { Traffic::Along } else { Traffic::BothWays });
        match (self, code.as_str()) {
            _ if cell == "-1" => Some(Traffic::Against),
            (Self::TrueFalse, _) => by_yes_or_no(),
            (Self::Numbered, "0" | "1") => None,
            (Self::FromTo, "n") | (Self::WithAgainst, "p") | (_, "nv" | "closed") => Some(Traffic::Closed),
            (Self::WithAgainst, "t")
            | (_, "b" | "both" | "bothways" | "tw" | "twoway" | "2way" | "alternating" | "双向") => {
                Some(Traffic::BothWays)
            }
            (Self::WithAgainst, "w")
            | (_, "ft" | "f" | "fromto" | "forward" | "with" | "positive" | "oneway" | "正向" | "单向") => {
                Some(Traffic::Along)
            }
            (Self::WithAgainst, "a")
            | (_, "tf" | "t" | "tofrom" | "reverse" | "backward" | "against" | "negative" | "反向") => {
                Some(Traffic::Against)
            }
            (_, "reversible") => Some(Traffic::Reversible),
            _ => by_yes_or_no(),
        }
    }
}
