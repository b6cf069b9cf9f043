//! What a city chooses: its rule for dust, and what its registry says of each sensor.

use serde::Deserialize;
use sha2::{Digest, Sha256};

use crate::calendar::ProgrammeName;
use crate::fleet::Substance;
use crate::network::LonLat;
use crate::units::{Metres, Seconds};

/// A reading above this many µg/m³ is a fault of the sensor. The worst dust storms stay below it.
pub(crate) const HIGHEST_DUST: f64 = 20_000.0;
/// The correction for humidity has no meaning above this, in per cent.
const MOST_HUMIDITY: f64 = 95.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub(crate) enum DustUnit {
    #[default]
    #[serde(rename = "ug/m3")]
    Micrograms,
    #[serde(rename = "mg/m3")]
    Milligrams,
    #[serde(rename = "ng/m3")]
    Nanograms,
}

impl DustUnit {
    pub fn in_micrograms(self) -> f64 {
        match self {
            Self::Micrograms => 1.0,
            Self::Milligrams => 1e3,
            Self::Nanograms => 1e-3,
        }
    }
}

/// Passwords are compared by their hashes, so that the time taken tells nothing about them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PasswordHash([u8; 32]);

impl PasswordHash {
    pub fn of(password: &str) -> Self {
        Self(Sha256::digest(password).into())
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SensorSite {
    pub place: LonLat,
    pub radius: Option<Metres>,
    /// A reference station measures the background, and raises no alerts.
    pub is_reference: bool,
    /// A mean of this many µg/m³ raises an alert, whatever the background is.
    pub limit: Option<f64>,
    /// That of the values which it sends to a source.
    pub unit: Option<DustUnit>,
    pub password: Option<PasswordHash>,
}

impl SensorSite {
    pub fn at(place: LonLat) -> Self {
        Self { place, radius: None, is_reference: false, limit: None, unit: None, password: None }
    }

    /// How far around the sensor its alerts reach.
    pub fn alert_radius(&self, rule: &DustRule) -> Metres {
        self.radius.unwrap_or(rule.radius)
    }
}

/// Levels are in µg/m³.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DustRule {
    pub substance: Substance,
    pub level: f64,
    /// The mean has to fall below this before it can raise another alert.
    pub clear_level: f64,
    pub averaging: Seconds,
    /// The least time between one sensor's alerts.
    pub rest: Seconds,
    pub silent_after: Seconds,
    pub radius: Metres,
    /// Whether trucks go without waiting for an inspector.
    pub dispatches: bool,
    /// How much the particles swell in damp air; 0 for a sensor that dries it.
    pub kappa: f64,
    /// A reading in damper air than this, in per cent, is taken for fog.
    pub humidity_limit: f64,
    /// Whether a sensor has to stand out from the background, where that is known.
    pub uses_background: bool,
    /// It has to do so by this much, or by this share of the background if that is more.
    pub margin: f64,
    pub margin_share: f64,
    /// The programme that the notice of a haze suggests.
    pub haze_programme: Option<ProgrammeName>,
}

impl DustRule {
    /// The same rule at another level.
    pub fn at_level(self, level: f64) -> Self {
        Self { level, clear_level: level * self.clear_level / self.level, ..self }
    }

    /// With no averaging, each reading is judged by itself.
    pub(super) fn readings_needed(&self) -> usize {
        if self.averaging > Seconds::ZERO { 2 } else { 1 }
    }

    /// What a reading would be in dry air, after Crilley and others (2018).
    pub(super) fn dried(&self, value: f64, humidity: Option<f64>) -> f64 {
        let activity = humidity.unwrap_or(0.0).min(MOST_HUMIDITY) / 100.0;
        value / (1.0 + self.kappa / 1.65 * activity / (1.0 - activity))
    }
}

impl Default for DustRule {
    fn default() -> Self {
        Self {
            substance: Substance::Pm10,
            level: 150.0,
            clear_level: 120.0,
            averaging: Seconds(900.0),
            rest: Seconds(3600.0),
            silent_after: Seconds(1800.0),
            radius: Metres(200.0),
            dispatches: false,
            kappa: 0.3,
            humidity_limit: MOST_HUMIDITY,
            uses_background: true,
            margin: 50.0,
            margin_share: 0.5,
            haze_programme: None,
        }
    }
}
