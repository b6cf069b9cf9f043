//! Where a value is in a foreign message.

use serde::Deserialize;
use serde_json::Value;

/// A JSON pointer such as `/position/speed`. In a list, the step `key=text` picks the item that has
/// that text, or with `key=*text` one that ends in it. `|` separates pointers to try in turn, and
/// `:bit0` after one picks the lowest bit of a number, and `:part0` the first part of a text with commas.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Pointer(String);

/// The pointer `subject` stands for the last word of the message's subject.
const SUBJECT: &str = "subject";

impl TryFrom<String> for Pointer {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match text.split('|').all(|one| one.starts_with('/') || one == SUBJECT) {
            true => Ok(Self(text)),
            false => Err(format!("{text:?} is not a pointer; write it like \"/position/latitude\"")),
        }
    }
}

impl Pointer {
    pub fn text(&self) -> &str {
        &self.0
    }

    /// Returns the value that the pointer finds in `message`, as text. `subject` is `None` for a message that came by
    /// HTTP.
    pub fn find(&self, message: &Value, subject: Option<&str>) -> Option<String> {
        self.0.split('|').find_map(|one| match one {
            SUBJECT => subject?.rsplit('.').next().map(str::to_owned),
            path => match follow(message, path) {
                Some(value) => as_text(value),
                None => bit_at(message, path).or_else(|| part_at(message, path)),
            },
        })
    }
}

/// Follows a path that ends in `:bitN`, and returns that bit of the decimal or hexadecimal number as `0` or `1`.
fn bit_at(message: &Value, path: &str) -> Option<String> {
    let (path, bit) = path.rsplit_once(":bit")?;
    let text = as_text(follow(message, path)?)?;
    let mask = match text.strip_prefix("0x") {
        Some(digits) => i128::from_str_radix(digits, 16).ok()?,
        None => text.trim_end_matches(".0").parse().ok()?,
    };
    Some((mask.checked_shr(bit.parse().ok()?)? & 1).to_string())
}

/// Follows a path that ends in `:partN`, and returns that part of a text with commas.
fn part_at(message: &Value, path: &str) -> Option<String> {
    let (path, part) = path.rsplit_once(":part")?;
    follow(message, path)?.as_str()?.split(',').nth(part.parse().ok()?).map(str::to_owned)
}

pub(super) fn as_text(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

/// Follows a JSON pointer, in which a step `key=text` picks an item of a list.
pub(super) fn follow<'a>(message: &'a Value, path: &str) -> Option<&'a Value> {
    path.split('/').skip(1).try_fold(message, |value, step| match (value, step.split_once('=')) {
        (Value::Array(items), Some((key, wanted))) => items.iter().find(|item| {
            as_text(&item[key])
                .is_some_and(|text| wanted.strip_prefix('*').map_or(text == wanted, |ending| text.ends_with(ending)))
        }),
        _ => value.pointer(&format!("/{step}")),
    })
}
