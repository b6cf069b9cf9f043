//! The words of the pages, the route sheet and the report. Each language is one file in `words/`, named by its tag.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::sync::LazyLock;

use itertools::Itertools;
use serde::{Deserialize, Deserializer, de};

/// The tag and the text of each file in `words/`, as the build script lists them.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/languages.rs"));
const ENGLISH: &str = "en";

/// All languages, with English first.
static ALL: LazyLock<Vec<Language>> = LazyLock::new(|| {
    let files = FILES.iter().sorted_by_key(|(tag, _)| *tag != ENGLISH);
    let english = FILES.iter().filter(|(tag, _)| *tag == ENGLISH).flat_map(|(_, text)| words_in(text)).collect_vec();
    let language = |&(tag, text): &(&'static str, &str)| {
        let words = english.iter().cloned().chain(words_in(text)).collect();
        Language { tag, words }
    };
    files.map(language).collect()
});

pub(crate) struct Language {
    pub tag: &'static str,
    /// The words by `section.key`. Where the language's file lacks a word, the English one is used.
    pub words: BTreeMap<String, String>,
}

fn words_in(text: &str) -> BTreeMap<String, String> {
    let sections: BTreeMap<String, BTreeMap<String, String>> = toml::from_str(text).unwrap_or_default();
    let flatten = |(section, words): (String, BTreeMap<_, _>)| {
        words.into_iter().map(move |(key, word)| (format!("{section}.{key}"), word))
    };
    sections.into_iter().flat_map(flatten).collect()
}

impl Language {
    pub fn english() -> &'static Self {
        &ALL[0]
    }

    /// Finds a language by its tag. A regional tag such as `zh-CN` falls back to `zh`, unless it has a file of its own.
    pub fn find(tag: &str) -> Result<&'static Self, String> {
        let exactly = |tag: &str| ALL.iter().find(|language| language.tag.eq_ignore_ascii_case(tag));
        exactly(tag).or_else(|| exactly(tag.split(['-', '_']).next()?)).ok_or_else(|| {
            format!("there is no language {tag:?}; use one of {}", ALL.iter().map(|language| language.tag).join(", "))
        })
    }

    /// Returns the first known language in a browser's `Accept-Language` header, or else English.
    pub fn accepted(header: &str) -> &'static Self {
        let mut tags = header.split(',').filter_map(|choice| choice.split(';').next());
        tags.find_map(|tag| Self::find(tag.trim()).ok()).unwrap_or(Self::english())
    }

    /// Looks up a word. A key that no file has, such as a code from a later release, is returned as it is.
    pub fn word<'a>(&'a self, section: &str, key: &'a str) -> &'a str {
        self.words.get(&format!("{section}.{key}")).map_or(key, String::as_str)
    }

    /// Looks up a phrase, and fills `values` into its blanks `{0}`, `{1}` and so on. A blank with no value is left as
    /// it is.
    pub fn say(&self, section: &str, key: &str, values: &[&dyn Display]) -> String {
        let fill_blank = |piece: &str| {
            let (index, rest) = piece.split_once('}')?;
            let value = values.get(index.parse::<usize>().ok()?)?;
            Some(format!("{value}{rest}"))
        };
        let mut pieces = self.word(section, key).split('{');
        let mut phrase = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            phrase += &fill_blank(piece).unwrap_or_else(|| format!("{{{piece}"));
        }
        phrase
    }
}

impl fmt::Debug for Language {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.tag)
    }
}

impl<'de> Deserialize<'de> for &'static Language {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Language::find(&String::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use strum::VariantNames;

    use super::*;
    use crate::fleet::{Cause, Condition, Done, Hold, Trouble, TruckState};
    use crate::wire::v1;

    #[test]
    fn every_code_has_a_word() {
        fn numbered<E: TryFrom<i32>>(word: fn(E) -> String) -> Vec<String> {
            (1..).map_while(|number| E::try_from(number).ok()).map(word).collect()
        }
        fn spelt(codes: &[impl ToString]) -> Vec<String> {
            codes.iter().map(ToString::to_string).collect()
        }
        let sections = [
            ("cause", spelt(Cause::VARIANTS)),
            ("done", spelt(Done::VARIANTS)),
            ("concern", spelt(Trouble::VARIANTS)),
            ("state", spelt(&TruckState::ALL)),
            ("hold", spelt(&Hold::ALL)),
            ("sensor", spelt(&Condition::ALL)),
            ("status", numbered(v1::StreetStatus::word)),
            ("late", numbered(v1::LateReason::word)),
            ("turn", numbered(v1::Turn::word)),
        ];
        let keys =
            sections.iter().flat_map(|(section, codes)| codes.iter().map(move |code| format!("{section}.{code}")));
        assert_eq!(keys.filter(|key| !Language::english().words.contains_key(key)).collect_vec(), [""; 0]);
    }

    #[test]
    fn every_file_has_the_english_keys_with_the_same_blanks() {
        let shape = |words: &BTreeMap<String, String>| {
            let blanks = |word: &str| (0..5).filter(|index| word.contains(&format!("{{{index}}}"))).collect_vec();
            words.iter().map(|(key, word)| (key.clone(), blanks(word))).collect_vec()
        };
        for (tag, text) in FILES {
            assert_eq!(shape(&words_in(text)), shape(&Language::english().words), "{tag}");
        }
    }

    #[test]
    fn the_browsers_first_known_language_is_taken_and_a_value_is_no_blank() {
        let tags = ["fr-CH, zh-CN;q=0.9, en;q=0.8", "en-GB,zh", "tlh", ""].map(|header| Language::accepted(header).tag);
        assert_eq!(tags, ["zh", "en", "en", "en"]);
        assert_eq!(Language::english().say("turn", "into", &[&"{1}", &"A"]), "{1} into A");
    }
}
