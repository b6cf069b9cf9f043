//! Decides the limits of a stream that exists already.
//!
//! They are those of the settings, and a setting that is left out stands for its default. There are two exceptions, and
//! each comes with its reason: a limit that somebody else gave the stream, and a limit that would drop messages which
//! nobody asked to drop. A stream's metadata holds the limits that a worker gave it, which tells them from an operator's.

use std::time::Duration;

use async_nats::jetstream::stream::Config;

const SIZE_GIVEN: &str = "dynamix.max_bytes";
const AGE_GIVEN: &str = "dynamix.max_age_s";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// Its oldest messages make way for new ones. No setting gives its age, so an operator may.
    Passing,
    /// The alerts that no state has taken in yet. Each was acknowledged.
    Alerts,
    State,
    Lasting {
        kind: Lasting,
        is_age_set: bool,
    },
}

/// What is kept for as many days as a setting says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lasting {
    Record,
    Tracks,
    Photos,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct LimitRule {
    pub content: Content,
    /// Whether the settings give the size, or leave it to the default.
    pub is_size_set: bool,
}

/// What a stream holds now.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Holdings {
    pub bytes: u64,
    /// The age of its oldest message.
    pub age: Duration,
}

impl LimitRule {
    pub fn size_setting(self) -> &'static str {
        match self.content {
            Content::Lasting { kind: Lasting::Record, .. } => "record_mib",
            Content::Lasting { kind: Lasting::Tracks, .. } => "track_mib",
            Content::Lasting { kind: Lasting::Photos, .. } => "photo_mib",
            Content::Passing | Content::Alerts | Content::State => "storage_mib",
        }
    }

    /// Gives `config` the limits of `wanted`. Returns the reason for each limit that it keeps instead.
    pub fn apply(self, config: &mut Config, wanted: &Config, holdings: Holdings) -> Vec<String> {
        let mut reasons = Vec::new();
        match self.reason_to_keep_size(config, wanted, holdings) {
            Some(reason) => reasons.push(reason),
            None => set_size(config, wanted.max_bytes),
        }
        if matches!(self.content, Content::State | Content::Lasting { .. }) {
            match self.reason_to_keep_age(config, wanted, holdings) {
                Some(reason) => reasons.push(reason),
                None => set_age(config, wanted.max_age),
            }
        }
        reasons
    }

    fn reason_to_keep_size(self, actual: &Config, wanted: &Config, holdings: Holdings) -> Option<String> {
        if actual.max_bytes == wanted.max_bytes {
            return None;
        }
        let setting = self.size_setting();
        let keeps = format!("the stream keeps {} and is not given {}", size(actual.max_bytes), size(wanted.max_bytes));
        let is_limited = actual.max_bytes > 0;
        let shrinks = !is_limited || wanted.max_bytes < actual.max_bytes;
        // A new state is written before the old one is dropped.
        let needed = if self.content == Content::State { 2 * holdings.bytes } else { holdings.bytes };
        let is_too_small = shrinks && needed > wanted.max_bytes.unsigned_abs();
        if is_too_small && matches!(self.content, Content::State | Content::Alerts) {
            return Some(format!("{keeps}, because what it holds needs more room; raise `{setting}`"));
        }
        if self.is_size_set {
            return None;
        }
        if is_too_small {
            return Some(format!("{keeps}, because that would drop messages; set `{setting}` to decide"));
        }
        let is_foreign = is_limited && actual.metadata.get(SIZE_GIVEN) != Some(&actual.max_bytes.to_string());
        is_foreign
            .then(|| format!("{keeps}, because an operator or an earlier release chose it; set `{setting}` to decide"))
    }

    fn reason_to_keep_age(self, actual: &Config, wanted: &Config, holdings: Holdings) -> Option<String> {
        let shortens = actual.max_age.is_zero() || wanted.max_age < actual.max_age;
        let (subject, setting) = match self.content {
            Content::Lasting { kind: Lasting::Record, is_age_set: false } if shortens => ("the record", "record_days"),
            Content::Lasting { kind: Lasting::Tracks, is_age_set: false } if shortens => ("each track", "track_days"),
            Content::Lasting { kind: Lasting::Photos, is_age_set: false } if shortens => ("each photo", "record_days"),
            _ => return None,
        };
        let keeps = format!("{subject} is kept {} and not {}", age(actual.max_age), age(wanted.max_age));
        if holdings.age > wanted.max_age {
            return Some(format!("{keeps}, because it has older entries; set `{setting}` to decide"));
        }
        let is_foreign = actual.metadata.get(AGE_GIVEN) != Some(&actual.max_age.as_secs().to_string());
        is_foreign
            .then(|| format!("{keeps}, because an operator or an earlier release chose it; set `{setting}` to decide"))
    }
}

pub(super) fn set_size(config: &mut Config, bytes: i64) {
    config.max_bytes = bytes;
    config.metadata.insert(SIZE_GIVEN.into(), bytes.to_string());
}

pub(super) fn set_age(config: &mut Config, age: Duration) {
    config.max_age = age;
    config.metadata.insert(AGE_GIVEN.into(), age.as_secs().to_string());
}

/// Undoes [`set_size`].
pub(super) fn take_size_from(config: &mut Config, former: &Config) {
    config.max_bytes = former.max_bytes;
    config.metadata.remove(SIZE_GIVEN);
    config.metadata.extend(former.metadata.get(SIZE_GIVEN).map(|given| (SIZE_GIVEN.to_owned(), given.clone())));
}

fn size(bytes: i64) -> String {
    if bytes > 0 { format!("a size of {} MiB", bytes >> 20) } else { "an unlimited size".into() }
}

fn age(age: Duration) -> String {
    if age.is_zero() { "for ever".into() } else { format!("for {} days", age.as_secs() / 86_400) }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: Duration = Duration::from_secs(86_400);
    const DEFAULT_RECORD: LimitRule =
        LimitRule { content: Content::Lasting { kind: Lasting::Record, is_age_set: false }, is_size_set: false };

    fn given(days: u32, mebibytes: i64) -> Config {
        let mut config = Config::default();
        set_age(&mut config, DAY * days);
        set_size(&mut config, mebibytes << 20);
        config
    }

    #[test]
    fn a_default_drops_no_entry_of_the_record_and_a_setting_does() {
        let holdings = Holdings { bytes: 2000 << 20, age: DAY * 500 };
        let mut config = given(1000, 4096);
        let reasons = DEFAULT_RECORD.apply(&mut config, &given(400, 1024), holdings);
        assert_eq!(config, given(1000, 4096));
        assert!(reasons[0].contains("would drop messages; set `record_mib`"), "{reasons:?}");
        assert!(reasons[1].contains("for 1000 days and not for 400 days, because it has older entries"), "{reasons:?}");

        let asked =
            LimitRule { content: Content::Lasting { kind: Lasting::Record, is_age_set: true }, is_size_set: true };
        assert!(asked.apply(&mut config, &given(400, 1024), holdings).is_empty());
        assert_eq!(config, given(400, 1024));
    }

    #[test]
    fn a_short_age_of_unknown_origin_gives_way_to_the_default_and_a_long_one_stays() {
        for (before, after) in [(30, 400), (1000, 1000)] {
            let mut config = Config { max_age: DAY * before, max_bytes: 1024 << 20, ..Config::default() };
            let reasons = DEFAULT_RECORD.apply(&mut config, &given(400, 1024), Holdings::default());
            assert_eq!(config.max_age, DAY * after);
            assert_eq!(reasons.len(), usize::from(before == after));
        }
    }

    #[test]
    fn no_setting_shrinks_a_stream_below_the_state_or_the_alerts_that_it_holds() {
        for content in [Content::State, Content::Alerts] {
            let mut config = given(0, 32);
            let holdings = Holdings { bytes: 3 << 20, age: DAY };
            let reasons = LimitRule { content, is_size_set: true }.apply(&mut config, &given(0, 2), holdings);
            assert_eq!(config, given(0, 32));
            assert!(reasons[0].contains("raise `storage_mib`"), "{reasons:?}");
        }
    }
}
