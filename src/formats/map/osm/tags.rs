//! The tags of a node, a way or a relation.

use super::conditional::Key;
use super::limits;
use crate::formats::map::junctions::Control;

#[derive(Clone, Copy)]
pub(crate) struct Tags<'a>(pub &'a [(&'a str, &'a str)]);

/// Whether a way's tag with this key can bear on its road.
pub(crate) fn is_read(key: &str) -> bool {
    const PLAIN: [&str; 10] =
        ["junction", "tunnel", "service", "area", "hov", "impassable", "smoothness", "disused", "abandoned", "width"];
    let is_a_rule =
        |key: Key| ["access", "oneway", "maxspeed"].contains(&key.subject) || limits::dimension(key.subject).is_some();
    PLAIN.contains(&key) || Key::parse(key).is_some_and(is_a_rule)
}

impl<'a> Tags<'a> {
    pub fn get(self, key: &str) -> Option<&'a str> {
        self.0.iter().find(|(name, _)| *name == key).map(|(_, value)| value.trim())
    }

    pub fn is_yes(self, key: &str) -> bool {
        self.get(key) == Some("yes")
    }

    pub fn control(self) -> Option<Control> {
        match (self.get("highway")?, self.get("crossing")) {
            ("traffic_signals", _) | ("crossing", Some("traffic_signals")) => Some(Control::Signal),
            ("stop", _) => Some(Control::StopSign),
            _ => None,
        }
    }

    pub fn is_turning_place(self) -> bool {
        matches!(self.get("highway"), Some("turning_circle" | "turning_loop" | "mini_roundabout"))
    }

    pub fn is_hydrant(self) -> bool {
        [self.get("emergency"), self.get("amenity")].contains(&Some("fire_hydrant")) && !self.is_yes("disused")
    }
}
