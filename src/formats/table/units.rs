//! The units that a cell or a heading may state.

use std::ops::RangeInclusive;

use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;

/// For each unit: its names, and the factor that converts it to the first unit.
type Units = &'static [(&'static [&'static str], f64)];

/// A kind of amount, which is read in the first of its units.
pub(crate) struct Quantity {
    /// If there are no units, any unit is accepted, as long as it is the same all through the column.
    units: Units,
    /// The values that are plausible. They help to tell a thousands separator from a decimal mark.
    pub(super) plausible: Option<RangeInclusive<f64>>,
}

const LENGTHS: Units = &[
    (&["m", "metre", "meter", "米"], 1.0),
    (&["km", "公里", "千米"], 1000.0),
    (&["cm", "厘米"], 0.01),
    (&["mm", "毫米"], 0.001),
    (&["ft", "feet"], 0.3048),
];
const SECONDS: &[&str] = &["s", "sec", "second", "秒"];
const MINUTES: &[&str] = &["min", "minute", "分", "分钟"];
const HOURS: &[&str] = &["h", "hr", "hour", "小时"];
#[rustfmt::skip]
const TIMES_A_DAY: &[&str] = &[
    "x", "×", "time", "passes", "pass", "/day", "x/day", "perday", "aday", "timesaday", "timesperday", "xdaily", "次", "遍",
    "次/日", "次/天",
];

impl Quantity {
    /// A tank's size in tonnes is that of its water.
    pub const TANK: Self = Self::new(
        &[
            (&["l", "ltr", "litre", "liter", "升"], 1.0),
            (&["m3", "cbm", "kl", "t", "tonne", "方", "立方", "立方米", "吨"], 1000.0),
            (&["gal", "gallon", "usgal"], 3.785_411_784),
            (&["impgal", "ukgal"], 4.546_09),
        ],
        50.0..=100_000.0,
    );
    pub const WEIGHT: Self = Self::new(
        &[(&["t", "tonne", "吨"], 1.0), (&["kg", "千克", "公斤"], 1e-3), (&["lb"], 0.453_592_37e-3)],
        0.05..=100.0,
    );
    pub const TRUCK_LENGTH: Self = Self::new(LENGTHS, 0.5..=30.0);
    pub const WIDTH: Self = Self::new(LENGTHS, 0.1..=100.0);
    pub const DOSE: Self =
        Self::new(&[(&["l/m2", "l/sqm", "升/平方米", "l/平方米", "mm"], 1.0), (&["ml/m2"], 1e-3)], 0.001..=50.0);
    pub const RADIUS: Self = Self::new(LENGTHS, 10.0..=5000.0);
    pub const FILL_SECONDS: Self = Self::new(&[(SECONDS, 1.0), (MINUTES, 60.0), (HOURS, 3600.0)], 10.0..=9000.0);
    pub const FILL_MINUTES: Self = Self::new(&[(MINUTES, 1.0), (SECONDS, 1.0 / 60.0), (HOURS, 60.0)], 0.1..=150.0);
    pub const WATER_RATE: Self =
        Self::new(&[(&["l/m", "升/米"], 1.0), (&["l/km"], 1e-3), (&["m3/km"], 1.0)], 0.01..=9.999);
    pub const SPEED: Self = Self::new(
        &[(&["km/h", "kmh", "kph"], 1.0), (&["m/s"], 3.6), (&["mph"], 1.609_344), (&["kn", "knot"], 1.852)],
        0.0..=999.999,
    );
    pub const DUST: Self =
        Self::new(&[(&["ug/m3", "μg/m3"], 1.0), (&["mg/m3"], 1e3), (&["ng/m3"], 1e-3)], 0.0..=9999.0);
    pub const PER_CENT: Self = Self::new(&[(&["%"], 1.0)], 0.0..=110.0);
    pub const DEGREES: Self = Self::new(&[(&["°", "deg", "degree", "度"], 1.0)], -999.999..=999.999);
    pub const PASSES: Self = Self::new(&[(TIMES_A_DAY, 1.0)], 0.0..=999.0);
    pub const ANY: Self = Self { units: &[], plausible: None };

    const fn new(units: Units, plausible: RangeInclusive<f64>) -> Self {
        Self { units, plausible: Some(plausible) }
    }

    pub(super) fn takes_any_unit(&self) -> bool {
        self.units.is_empty()
    }

    /// Returns the factor that converts a number in `unit` to the quantity's own unit.
    pub(super) fn size_of(&self, unit: &str) -> Result<f64, String> {
        let plain: String = unit.nfkc().filter(|letter| !letter.is_whitespace() && *letter != '.').collect();
        let plain = plain.to_lowercase();
        let find = |name: &str| self.units.iter().find(|(names, _)| names.contains(&name)).map(|&(_, size)| size);
        let size = find(&plain).or_else(|| find(plain.strip_suffix('s')?));
        size.or((plain.is_empty() || self.takes_any_unit()).then_some(1.0)).ok_or_else(|| {
            format!("whose unit {unit:?} is not known; use {}", self.units.iter().map(|(names, _)| names[0]).join(", "))
        })
    }
}

/// Splits a cell into the number that it begins with and the unit that follows.
pub(super) fn split(cell: &str) -> (&str, &str) {
    let is_exponent =
        |at: usize| cell[at + 1..].trim_start_matches(['+', '-']).starts_with(|next: char| next.is_ascii_digit());
    let begins_unit = |&(at, letter): &(usize, char)| match letter {
        'e' | 'E' => !is_exponent(at),
        _ => letter.is_alphabetic() || "%/×°㎥".contains(letter),
    };
    cell.split_at(cell.char_indices().find(begins_unit).map_or(cell.len(), |(at, _)| at))
}

/// Returns the unit if the cell holds nothing else, as `[m³]` does. An empty cell gives an empty unit.
pub(super) fn alone(cell: &str) -> Option<&str> {
    let unit = cell.trim_matches(['(', ')', '[', ']', '（', '）']);
    let kinds = [Quantity::TANK, Quantity::WEIGHT, Quantity::RADIUS, Quantity::FILL_SECONDS, Quantity::WATER_RATE];
    let mut kinds = kinds.iter().chain(&[Quantity::DOSE, Quantity::SPEED, Quantity::DEGREES, Quantity::PASSES]);
    kinds.any(|quantity| quantity.size_of(unit).is_ok()).then_some(unit)
}
