//! What a map's reader left out, restricted or did not understand, for the summary.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use derive_more::Display;
use itertools::Itertools;

/// Without `--verbose`, this many tags are named for each kind of finding.
const MOST_NAMED: usize = 8;

/// A kind of finding. Its text names what is counted, in the plural.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Kind {
    #[display("Ignored")]
    Ignored(&'static str),
    #[display("Restricted")]
    Restricted(&'static str),
    #[display("Not understood")]
    NotUnderstood(&'static str),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Finding {
    pub kind: Kind,
    /// The tag that caused the finding, as `key=value`.
    pub tag: Option<String>,
}

impl Kind {
    pub fn because(self, key: &str, value: &str) -> Finding {
        Finding { kind: self, tag: Some(format!("{key}={value}")) }
    }
}

impl From<Kind> for Finding {
    fn from(kind: Kind) -> Self {
        Self { kind, tag: None }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    counts: BTreeMap<Kind, BTreeMap<Option<String>, usize>>,
    /// Lines that are printed as they are, before the counts.
    pub(super) remarks: Vec<String>,
}

impl Findings {
    pub(super) fn add(&mut self, finding: impl Into<Finding>) {
        let Finding { kind, tag } = finding.into();
        *self.counts.entry(kind).or_default().entry(tag).or_default() += 1;
    }
}

/// The alternate form names every tag.
impl fmt::Display for Findings {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.remarks.iter().try_for_each(|remark| writeln!(out, "{remark}"))?;
        for (kind @ (Kind::Ignored(what) | Kind::Restricted(what) | Kind::NotUnderstood(what)), tags) in &self.counts {
            write!(out, "{kind}: {} {what}", tags.values().sum::<usize>())?;
            let named = tags.iter().filter_map(|(tag, &count)| Some((tag.as_ref()?, count)));
            let named = named.sorted_by_key(|&(_, count)| Reverse(count)).collect_vec();
            let shown = if out.alternate() { named.len() } else { named.len().min(MOST_NAMED) };
            let printable = |tag: &str| tag.replace(char::is_control, " ");
            let list = named[..shown].iter().map(|(tag, count)| format!("{} ({count})", printable(tag))).join(", ");
            match named.len() - shown {
                _ if named.is_empty() => writeln!(out),
                0 => writeln!(out, ": {list}"),
                others => writeln!(out, ": {list}, and {others} more that --verbose names"),
            }?;
        }
        Ok(())
    }
}
