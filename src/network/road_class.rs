//! Classes of road, which are OpenStreetMap's.

use std::str::FromStr;

use derive_more::Display;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[display(rename_all = "snake_case")]
pub(crate) enum RoadClass {
    Motorway,
    Trunk,
    Primary,
    Secondary,
    Tertiary,
    Unclassified,
    Residential,
    LivingStreet,
    Service,
    Pedestrian,
}

use RoadClass::*;

const MAIN: &[RoadClass] = &[Trunk, Primary, Secondary, Tertiary];
const SIDE: &[RoadClass] = &[Unclassified, Residential, LivingStreet, Service, Pedestrian];
/// The words that people and maps use for roads, each with the classes that it stands for.
const WORDS: [(&[&str], &[RoadClass]); 14] = [
    (&["motorway", "高速公路"], &[Motorway]),
    (&["trunk", "快速路"], &[Trunk]),
    (&["primary", "主干路", "主干道"], &[Primary]),
    (&["secondary", "次干路", "次干道"], &[Secondary]),
    (&["tertiary", "collector"], &[Tertiary]),
    (&["unclassified", "road"], &[Unclassified]),
    (&["residential"], &[Residential]),
    (&["living"], &[LivingStreet]),
    (&["service", "busway"], &[Service]),
    (&["pedestrian"], &[Pedestrian]),
    (&["arterial"], &[Trunk, Primary, Secondary]),
    (&["main", "major", "all"], MAIN),
    (&["side", "minor", "local", "all", "背街小巷"], SIDE),
    (&["支路"], &[Tertiary, Unclassified, Residential]),
];

impl RoadClass {
    /// Returns the class for a value of OpenStreetMap's `highway` tag.
    pub fn of(highway: &str) -> Option<Self> {
        let word = highway.split('_').next()?;
        WORDS.iter().find(|(words, _)| words.contains(&word)).map(|(_, classes)| classes[0])
    }
}

/// A set of classes, with a bit for each. It is read from words such as `main roads` or `secondary and tertiary`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RoadClasses(u16);

impl RoadClasses {
    pub fn contains(self, class: Option<RoadClass>) -> bool {
        class.is_some_and(|class| self.0 & (1 << class as u16) != 0)
    }
}

impl FromStr for RoadClasses {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const UNKNOWN: &str = "write main, side or all, or a class such as primary, secondary, tertiary or residential";
        let text = text.nfkc().collect::<String>().to_lowercase();
        let mut bits = 0;
        let is_filler = |word: &str| ["", "and", "road", "roads", "street", "streets"].contains(&word);
        let words: Vec<&str> =
            text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !is_filler(word)).collect();
        // In "all main roads", the first word adds nothing.
        for word in words.iter().filter(|&&word| word != "all" || words.len() == 1) {
            let named = WORDS.iter().filter(|(words, _)| words.contains(word)).flat_map(|(_, classes)| *classes);
            bits |= named.map(|&class| 1 << class as u16).reduce(|a, b| a | b).ok_or(UNKNOWN)?;
        }
        if bits == 0 { Err(UNKNOWN) } else { Ok(Self(bits)) }
    }
}
