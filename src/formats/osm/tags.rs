//! What OpenStreetMap's tags mean for a water truck.

use super::junctions::Control;
use super::speed;
use crate::units::Kmh;

/// The size of a 10,000-litre sprinkler that limits on a road are held against.
const TONNES: f64 = 12.0;
const HEIGHT_M: f64 = 3.0;
const WIDTH_M: f64 = 2.5;

/// The kinds of traffic that a truck is, the most specific first.
pub(super) const MODES: [&str; 4] = ["hgv", "motorcar", "motor_vehicle", "vehicle"];

#[derive(Clone, Copy)]
pub(super) struct Tags<'a>(pub &'a [(&'a str, &'a str)]);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    BothWays,
    AlongTheWay,
    AgainstTheWay,
}

pub(super) struct Road {
    pub flow: Flow,
    pub sprayable: bool,
    pub name: Option<String>,
    pub speed: Kmh,
    pub has_unknown_limit: bool,
}

impl<'a> Tags<'a> {
    pub fn get(self, key: &str) -> Option<&'a str> {
        self.0.iter().find(|(name, _)| *name == key).map(|(_, value)| value.trim())
    }

    /// The value of `key:hgv` or the like, else that of `key`.
    pub fn for_trucks(self, key: &str) -> Option<&'a str> {
        let qualified = |mode: &&str| self.0.iter().find(|(name, _)| name.split_once(':') == Some((key, mode)));
        MODES.iter().find_map(qualified).map(|(_, value)| value.trim()).or_else(|| self.get(key))
    }

    /// `Ok(None)` for a way that is no highway at all; otherwise the error says why it is no use.
    pub fn road(self) -> Result<Option<Road>, &'static str> {
        let Some(highway) = self.get("highway") else { return Ok(None) };
        let class = highway.strip_suffix("_link").unwrap_or(highway);
        let is_road = matches!(
            class,
            "motorway"
                | "trunk"
                | "primary"
                | "secondary"
                | "tertiary"
                | "unclassified"
                | "residential"
                | "living_street"
                | "road"
                | "service"
        );
        if !is_road || self.get("area") == Some("yes") {
            return Err("paths, tracks, squares and other ways that are not roads");
        }
        if matches!(self.get("service"), Some("driveway" | "parking_aisle" | "drive-through" | "emergency_access")) {
            return Err("driveways and parking aisles");
        }
        if self.admits_trucks() == Some(false) {
            return Err("roads closed to trucks");
        }
        if self.is_too_small() {
            return Err("roads with a weight, height or width limit below a truck's");
        }
        let is_roundabout = matches!(self.get("junction"), Some("roundabout" | "circular"));
        let flow = match self.for_trucks("oneway") {
            Some("yes" | "true" | "1") => Flow::AlongTheWay,
            Some("-1" | "reverse") => Flow::AgainstTheWay,
            Some("reversible") => return Err("roads whose direction changes with the time of day"),
            None if is_roundabout || highway == "motorway" => Flow::AlongTheWay,
            _ => Flow::BothWays,
        };
        let sprayable = class != "motorway" && self.get("tunnel").is_none_or(|tunnel| tunnel == "no");
        let (name, limit) = (self.get("name").map(str::to_owned), speed::within_limit(self));
        let has_unknown_limit = limit.is_err();
        let speed = limit.into_iter().flatten().fold(speed::of_class(highway), Kmh::min);
        Ok(Some(Road { flow, sprayable, name, speed, has_unknown_limit }))
    }

    pub fn control(self) -> Option<Control> {
        match (self.get("highway")?, self.get("crossing")) {
            ("traffic_signals", _) | ("crossing", Some("traffic_signals")) => Some(Control::Signal),
            ("stop", _) => Some(Control::StopSign),
            _ => None,
        }
    }

    pub fn is_hydrant(self) -> bool {
        [self.get("emergency"), self.get("amenity")].contains(&Some("fire_hydrant"))
            && self.get("disused") != Some("yes")
    }

    /// Whether a node stops a truck. Gates are taken to be open unless their tags say otherwise.
    pub fn is_barrier(self) -> bool {
        let Some(barrier) = self.get("barrier") else { return false };
        let is_solid = matches!(
            barrier,
            "bollard" | "block" | "jersey_barrier" | "cycle_barrier" | "bus_trap" | "planter" | "wall" | "fence"
        );
        !self.admits_trucks().unwrap_or(!is_solid) || self.is_too_small()
    }

    fn admits_trucks(self) -> Option<bool> {
        let access = MODES.iter().chain(&["access"]).find_map(|key| self.get(key))?;
        let admits = |value: &str| {
            matches!(
                value.trim(),
                "yes" | "permissive" | "designated" | "destination" | "delivery" | "discouraged" | "unknown"
            )
        };
        Some(access.split(';').any(admits))
    }

    fn is_too_small(self) -> bool {
        [("maxweight", TONNES), ("maxheight", HEIGHT_M), ("maxwidth", WIDTH_M)]
            .into_iter()
            .any(|(key, needed)| self.for_trucks(key).and_then(in_tonnes_or_metres).is_some_and(|limit| limit < needed))
    }
}

fn in_tonnes_or_metres(limit: &str) -> Option<f64> {
    let (number, unit) =
        limit.split_at(limit.find(|c: char| !c.is_ascii_digit() && !".,".contains(c)).unwrap_or(limit.len()));
    let number: f64 = number.replace(',', ".").parse().ok()?;
    match unit.trim() {
        "" | "t" | "T" | "m" => Some(number),
        "kg" => Some(number / 1000.0),
        "st" => Some(number * 0.907),
        "lbs" => Some(number * 0.000_454),
        feet if feet.starts_with('\'') => Some(
            number * 0.3048 + feet.trim_matches(['\'', '"', ' ']).parse().map_or(0.0, |inches: f64| inches * 0.0254),
        ),
        _ => None,
    }
}
