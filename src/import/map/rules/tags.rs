//! The tags of a node, a way or a relation.

use itertools::Itertools;

use crate::import::map::junctions::Control;
use crate::network::Hand;

/// Keys of our own, for a house number on each side of a centre line.
pub(crate) const NUMBER_KEYS: [&str; 2] = ["left_number", "right_number"];

#[derive(Clone, Copy)]
pub(crate) struct Tags<'a>(pub &'a [(&'a str, &'a str)]);

impl<'a> Tags<'a> {
    pub fn get(self, key: &str) -> Option<&'a str> {
        self.0.iter().find(|(name, _)| *name == key).map(|(_, value)| value.trim())
    }

    pub fn is_yes(self, key: &str) -> bool {
        self.get(key) == Some("yes")
    }

    /// Returns the road's name, or its number if it has no name.
    pub fn name(self) -> Option<&'a str> {
        let first_number = || self.get("ref")?.split(';').map(str::trim).find(|number| !number.is_empty());
        self.get("name").or_else(first_number)
    }

    pub fn other_names(self) -> impl Iterator<Item = &'a str> {
        let values =
            ["alt_name", "official_name", "short_name", "loc_name"].into_iter().filter_map(move |key| self.get(key));
        values
            .flat_map(|value| value.split(';'))
            .map(str::trim)
            .filter(move |&name| Some(name) != self.get("name"))
            .unique()
    }

    /// Returns the street of an address, and whether its house number is odd.
    pub fn address(self) -> Option<(&'a str, bool)> {
        Some((self.get("addr:street")?, is_odd(self.get("addr:housenumber")?)?))
    }

    pub fn odd_side(self) -> Option<Hand> {
        match NUMBER_KEYS.map(|key| self.get(key).and_then(is_odd)) {
            [Some(left), Some(right)] if left == right => None,
            [left, right] => right.or(left.map(|is_odd| !is_odd)).map(|is_odd| Hand::Right.going(is_odd)),
        }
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

/// Whether a house number such as `12b` is odd. Returns `None` for 0 or -1, which tables write where there is no house.
fn is_odd(number: &str) -> Option<bool> {
    let digits = number.split(|letter: char| !letter.is_ascii_digit()).next()?;
    digits.parse::<u32>().ok().filter(|&number| number > 0).map(|number| number % 2 == 1)
}
