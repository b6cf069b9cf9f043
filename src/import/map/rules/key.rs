//! The parts of a tag's key, as in `maxweight:hgv:forward:conditional`.

use super::limits;

/// The kinds of traffic that a truck may be, the most specific first.
pub(super) const MODES: [&str; 5] = ["hgv", "goods", "motorcar", "motor_vehicle", "vehicle"];

#[derive(Clone, Copy)]
pub(super) struct Key<'a> {
    /// What the key is about, such as `maxweight`. A key that begins with a kind of traffic is about `access`.
    pub subject: &'a str,
    /// Whether the limit is a physical one, which holds in addition to the legal one.
    pub is_physical: bool,
    /// The kind of traffic that the key names, as a position in [`MODES`].
    pub mode: Option<usize>,
    pub is_forward: Option<bool>,
    pub is_conditional: bool,
}

impl<'a> Key<'a> {
    /// Returns `None` for a key that is about other traffic, single lanes or the like.
    pub fn parse(key: &'a str) -> Option<Self> {
        let mode = |part| MODES.iter().position(|&mode| mode == part);
        let mut parts = key.split(':');
        let first = parts.next()?;
        let subject = if mode(first).is_some() { "access" } else { first };
        let mut key = Self { subject, is_physical: false, mode: mode(first), is_forward: None, is_conditional: false };
        for part in parts {
            match part {
                "forward" | "backward" => key.is_forward = Some(part == "forward"),
                "conditional" => key.is_conditional = true,
                "physical" => key.is_physical = true,
                _ => key.mode = Some(mode(part)?),
            }
        }
        Some(key)
    }

    pub fn is_about_trucks_alone(self) -> bool {
        self.mode.is_some_and(|mode| matches!(MODES[mode], "hgv" | "goods"))
    }

    pub fn names_vehicles(self) -> bool {
        self.mode.is_some()
    }
}

/// Whether a way's tag with this key can bear on its road.
pub(crate) fn is_read(key: &str) -> bool {
    #[rustfmt::skip]
    const PLAIN: [&str; 11] = [
        "junction", "tunnel", "service", "area", "hov", "impassable", "smoothness", "disused", "abandoned", "width",
        "lanes",
    ];
    let is_a_rule =
        |key: Key| ["access", "oneway", "maxspeed"].contains(&key.subject) || limits::dimension(key.subject).is_some();
    PLAIN.contains(&key) || Key::parse(key).is_some_and(is_a_rule)
}

/// Whether a tag with this key may mean different things to trucks of different sizes.
pub(super) fn depends_on_size(key: &str) -> bool {
    let may_differ =
        |key: Key| key.is_conditional || key.is_about_trucks_alone() || limits::dimension(key.subject).is_some();
    key == "width" || Key::parse(key).is_some_and(may_differ)
}
