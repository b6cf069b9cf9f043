//! Warns of a source's pointer that never finds anything. Nothing else would show it, for its value is optional.

use tracing::warn;

use crate::wire::source::Source;

const MESSAGES_TO_JUDGE: u32 = 10;

struct Unproved {
    source: String,
    setting: &'static str,
    pointer: String,
    messages: u32,
}

pub(super) struct PointerWatch(Vec<Unproved>);

impl PointerWatch {
    pub fn new(sources: &[Source]) -> Self {
        let unproved = |source: &Source| {
            let entry = |(setting, pointer)| Unproved { source: source.name.clone(), setting, pointer, messages: 0 };
            source.own_fields().into_iter().map(entry).collect::<Vec<_>>()
        };
        Self(sources.iter().flat_map(unproved).collect())
    }

    /// `lacking` are the settings for which a message of this source had nothing.
    pub fn observe(&mut self, name: &str, lacking: &[&str]) {
        self.0.retain(|entry| entry.source != name || lacking.contains(&entry.setting));
        for Unproved { source, setting, pointer, messages } in self.0.iter_mut().filter(|entry| entry.source == name) {
            *messages = messages.saturating_add(1);
            // It is said again now and then, for a log that is read from its end.
            if *messages % 10_000 == MESSAGES_TO_JUDGE {
                warn!(
                    "`{setting}` of source {source} has found nothing at {pointer} in {messages} messages; check the pointer against one of them"
                );
            }
        }
    }
}
