//! The subjects of a fleet, and what may be a word of one.

use itertools::EitherOrBoth::Both;
use itertools::Itertools;

/// An id may have at most this many bytes.
const LONGEST_ID: usize = 64;

/// Refuses an id that would break a subject or a log line. Letters of any script are allowed.
pub(crate) fn check_id(kind: &str, id: &str) -> Result<(), String> {
    let is_allowed = |letter: char| !letter.is_whitespace() && !letter.is_control() && !".*>".contains(letter);
    if (1..=LONGEST_ID).contains(&id.len()) && id.chars().all(is_allowed) {
        return Ok(());
    }
    let shown: String = id.chars().take(LONGEST_ID).collect();
    Err(format!(
        "the {kind} id {shown:?} cannot be part of a subject; use 1 to {LONGEST_ID} bytes with no space, `.`, `*` or `>`"
    ))
}

/// Makes a random id of 40 bits, which is short enough to read out and unique enough for years of alerts.
pub(crate) fn new_alert_id() -> String {
    format!("{:010x}", rand::random::<u64>() >> 24)
}

/// Checks a fleet's id more strictly than [`check_id`] does, because it also names streams and a lease, and labels
/// metrics.
pub(crate) fn check_fleet_id(id: &str) -> Result<(), String> {
    if (1..=LONGEST_ID).contains(&id.len())
        && id.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
    {
        return Ok(());
    }
    Err(format!("the fleet id {id:?} is not allowed; use 1 to {LONGEST_ID} ASCII letters, digits, `-` and `_`"))
}

/// Whether some subject matches both patterns, each of which may have wildcards.
pub(crate) fn subjects_overlap(one: &str, other: &str) -> bool {
    for words in one.split('.').zip_longest(other.split('.')) {
        match words {
            Both(">", _) | Both(_, ">") => return true,
            Both(one, other) if one == other || one == "*" || other == "*" => {}
            _ => return false,
        }
    }
    true
}

/// Makes the subjects of one fleet. Pass `*` in place of an id to get a wildcard.
#[derive(Clone, Debug)]
pub(crate) struct Subjects {
    prefix: String,
}

impl Subjects {
    pub fn new(fleet: &str) -> Self {
        Self { prefix: format!("dynamix.{fleet}") }
    }

    fn under(&self, words: &[&str]) -> String {
        format!("{}.{}", self.prefix, words.join("."))
    }

    /// Splits `dynamix.<fleet>.<kind>.<rest>` into its kind and the rest, such as a truck's id. Both are empty for a
    /// subject that does not begin with `dynamix`.
    pub fn split(subject: &str) -> (&str, &str) {
        let rest = subject.strip_prefix("dynamix.").and_then(|rest| rest.split_once('.')).map_or("", |(_, rest)| rest);
        rest.split_once('.').unwrap_or((rest, ""))
    }

    /// Whether `subject` is or may match one of a fleet's, the workers' or the broker's own.
    pub fn is_reserved(subject: &str) -> bool {
        let first = subject.split('.').next().unwrap_or_default();
        first.starts_with('$') || ["dynamix", "dynamix-workers", "*", ">"].contains(&first)
    }

    pub fn gps(&self, truck: &str) -> String {
        self.under(&["gps", truck])
    }

    pub fn dust(&self, sensor: &str) -> String {
        self.under(&["dust", sensor])
    }

    pub fn weather(&self, station: &str) -> String {
        self.under(&["weather", station])
    }

    /// The subject on which a source's messages are stored if they come by HTTP or from a station's connection.
    pub fn source(&self, name: &str) -> String {
        self.under(&["source", name])
    }

    pub fn alert(&self) -> String {
        self.under(&["alert"])
    }

    pub fn sync(&self, truck: &str) -> String {
        self.under(&["sync", truck])
    }

    pub fn command(&self) -> String {
        self.under(&["command"])
    }

    pub fn status(&self) -> String {
        self.under(&["status"])
    }

    pub fn record(&self) -> String {
        self.under(&["record"])
    }

    pub fn forecast(&self) -> String {
        self.under(&["forecast"])
    }

    pub fn terminal(&self) -> String {
        self.under(&["terminal"])
    }

    pub fn route(&self, truck: &str) -> String {
        self.under(&["route", truck])
    }

    pub fn outcome(&self, alert: &str) -> String {
        self.under(&["outcome", alert])
    }

    pub fn rejected(&self) -> String {
        self.under(&["rejected"])
    }

    /// A subject on which the worker writes to a stream. Routes and outcomes reach their public subjects only through
    /// the stream, so nobody sees one that the stream has refused.
    pub fn store(&self, kind: &str, key: &str) -> String {
        self.under(&["store", kind, key])
    }

    /// Where a truck's fixes of one day in UTC are kept.
    pub fn track(&self, day: jiff::civil::Date, truck: &str) -> String {
        self.store("track", &format!("{day}.{truck}"))
    }

    /// Returns the day and the truck of a subject that [`Self::track`] has made.
    pub fn split_track(subject: &str) -> Option<(jiff::civil::Date, &str)> {
        let mut words = subject.rsplit('.');
        let truck = words.next()?;
        Some((words.next()?.parse().ok()?, truck))
    }
}
