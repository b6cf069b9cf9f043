//! What the user can say about a GIS file.

use std::str::FromStr;

use super::roles::{IGNORE, ROLES};
use crate::formats::Flaw;
use crate::formats::crs::System;
use crate::import::map::rules;
use crate::units::Metres;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GisOptions {
    pub columns: Vec<ColumnName>,
    pub values: Vec<ValueMeaning>,
    /// The end of a line this close to another is joined to it.
    pub snap: Metres,
    /// The coordinate system to use in place of the one that the file states.
    pub crs: Option<String>,
}

impl Default for GisOptions {
    fn default() -> Self {
        Self { columns: Vec::new(), values: Vec::new(), snap: Metres(1.0), crs: None }
    }
}

impl GisOptions {
    pub(super) fn system(&self) -> Result<Option<System>, Flaw> {
        self.crs.as_deref().map(System::named).transpose().map_err(|cause| Flaw::at("--crs", cause))
    }

    pub(in crate::import::map) fn refuse_for_osm(&self) -> Result<(), Flaw> {
        let cause = "--map-column, --map-value, --snap and --crs are for centre lines, and this is OpenStreetMap data; leave them out";
        if *self == Self::default() { Ok(()) } else { Err(Flaw::new(cause)) }
    }
}

/// A `--map-column` argument, such as `oneway=TRAFDIR`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ColumnName {
    pub role: String,
    pub column: String,
}

/// A `--map-value` argument, such as `oneway:2=forward`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ValueMeaning {
    pub role: String,
    pub value: String,
    pub meaning: String,
}

fn role(text: &str) -> Result<String, String> {
    let role = text.trim().to_lowercase().replace('-', "_");
    let roles = ROLES.map(|(role, _)| role);
    let is_known = roles.contains(&role.as_str()) || role == IGNORE || rules::is_read(&role);
    let cause =
        || format!("{text:?} is none of {}, {IGNORE}, nor an OpenStreetMap key such as maxheight", roles.join(", "));
    is_known.then_some(role).ok_or_else(cause)
}

impl FromStr for ColumnName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (meaning, column) = text.split_once('=').ok_or("write it like oneway=TRAFDIR")?;
        Ok(Self { role: role(meaning)?, column: column.trim().to_owned() })
    }
}

impl FromStr for ValueMeaning {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.rsplit_once('=').and_then(|(code, meaning)| Some((code.split_once(':')?, meaning)));
        let ((of, value), meaning) = parts.ok_or("write it like oneway:2=forward")?;
        Ok(Self { role: role(of)?, value: value.trim().to_owned(), meaning: meaning.trim().to_owned() })
    }
}
