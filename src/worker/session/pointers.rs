//! Warns of a source's pointer that never finds anything. Nothing else would show it, for its value is optional.

use tracing::warn;

use crate::wire::source::Source;

/// The first warning comes once a pointer has found nothing in this many messages.
const MESSAGES_TO_JUDGE: u32 = 10;
/// The warning is repeated after this many more messages, for someone who reads only the end of the log.
const MESSAGES_BETWEEN_WARNINGS: u32 = 10_000;

/// A pointer that has found nothing in any message so far.
struct UnmatchedPointer {
    source: String,
    setting: &'static str,
    pointer: String,
    messages: u32,
}

pub(super) struct PointerWatch(Vec<UnmatchedPointer>);

impl PointerWatch {
    pub fn new(sources: &[Source]) -> Self {
        let unmatched = |source: &Source| {
            let entry =
                |(setting, pointer)| UnmatchedPointer { source: source.name.clone(), setting, pointer, messages: 0 };
            source.own_fields().into_iter().map(entry).collect::<Vec<_>>()
        };
        Self(sources.iter().flat_map(unmatched).collect())
    }

    /// Takes note of a message of the source `name`. `lacking` lists the settings whose pointers found nothing in it.
    pub fn observe(&mut self, name: &str, lacking: &[&str]) {
        self.0.retain(|entry| entry.source != name || lacking.contains(&entry.setting));
        for UnmatchedPointer { source, setting, pointer, messages } in
            self.0.iter_mut().filter(|entry| entry.source == name)
        {
            *messages = messages.saturating_add(1);
            if *messages % MESSAGES_BETWEEN_WARNINGS == MESSAGES_TO_JUDGE {
                warn!(
                    "`{setting}` of source {source} has found nothing at {pointer} in {messages} messages; check the pointer against one of them"
                );
            }
        }
    }
}
