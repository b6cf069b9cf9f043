//! The reasons for which a whole fleet stops spraying.

use derive_more::Display;
use serde::{Deserialize, Serialize};

/// Why no truck may spray.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[display(rename_all = "snake_case")]
pub(crate) enum Hold {
    Rain,
    Frost,
    /// There is no recent weather reading, so frost cannot be ruled out.
    StaleWeather,
    /// A dispatcher has ordered the hold for some other reason.
    Order,
}

impl Hold {
    pub const ALL: [Self; 4] = [Self::Rain, Self::Frost, Self::StaleWeather, Self::Order];

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Rain => "rain",
            Self::Frost => "frost",
            Self::StaleWeather => "want of a weather reading",
            Self::Order => "a dispatcher's order",
        }
    }
}
