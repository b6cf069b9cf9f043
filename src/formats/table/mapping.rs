//! What the user says about a table's columns.

use std::str::FromStr;

use serde::Deserialize;

use super::normalise;

/// Pairs such as `name=ST_NAME` or `name=3`, separated by commas. The left side is a column's role, or else `ignore`,
/// `header` (with the header's line, or `none`) or `sheet`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Mapping(Vec<(String, String)>);

pub(super) const IGNORE: &str = "ignore";
pub(super) const HEADER: &str = "header";
pub(super) const SHEET: &str = "sheet";

impl Mapping {
    /// Returns each role, with the heading or number of its column.
    pub(super) fn columns(&self) -> impl Iterator<Item = (&str, &str)> + Clone {
        let pairs = self.0.iter().map(|(role, column)| (role.as_str(), column.as_str()));
        pairs.filter(|(role, _)| ![HEADER, SHEET].contains(role))
    }

    pub(super) fn setting(&self, name: &str) -> Option<&str> {
        self.0.iter().rfind(|(role, _)| role == name).map(|(_, value)| value.as_str())
    }
}

impl FromIterator<Self> for Mapping {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        Self(parts.into_iter().flat_map(|part| part.0).collect())
    }
}

impl FromStr for Mapping {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let pair = |text: &str| {
            let (role, column) = text.split_once('=').filter(|(_, column)| !column.trim().is_empty())?;
            Some((normalise(role), column.trim().to_owned()))
        };
        // A heading may contain a comma, so text that is no list of pairs is read as a single pair.
        let pairs = text.split(',').map(pair).collect::<Option<_>>().or_else(|| Some(vec![pair(text)?]));
        pairs.map(Self).ok_or("write the role, `=`, and the column's heading or number, like name=3")
    }
}

impl TryFrom<String> for Mapping {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}
