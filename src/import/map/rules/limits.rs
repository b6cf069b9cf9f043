//! Limits on weight and size, in the units that signs have.

use crate::import::map::Dimension;

const METRES_PER_FOOT: f64 = 0.3048;
const METRES_PER_INCH: f64 = 0.0254;
const TONNES_PER_POUND: f64 = 0.000_453_592;

/// Returns the dimension that a key limits. All limits on weight are treated alike, because a loaded sprinkler weighs
/// about what it is rated for, and tows nothing.
pub(super) fn dimension(subject: &str) -> Option<Dimension> {
    match subject {
        "maxweight" | "maxweightrating" | "maxgcweight" | "maxgcweightrating" => Some(Dimension::Weight),
        "maxaxleload" => Some(Dimension::AxleLoad),
        "maxheight" => Some(Dimension::Height),
        "maxwidth" => Some(Dimension::Width),
        "maxlength" => Some(Dimension::Length),
        _ => None,
    }
}

/// Returns the lowest of the limits that a value lists. No limit at all is infinity. Returns `None` if any of them
/// cannot be read.
pub(super) fn limit(text: &str, dimension: Dimension) -> Option<f64> {
    let read = |text: &str| match text.trim() {
        "none" | "no" | "default" | "unsigned" | "no_sign" | "no_indications" => Some(f64::INFINITY),
        amount_text => amount(amount_text, dimension),
    };
    text.split([';', '|']).map(read).try_fold(f64::INFINITY, |lowest, limit| Some(lowest.min(limit?)))
}

/// Reads a weight in tonnes or a length in metres. Where a unit may mean two things, as `ton` does, the smaller is
/// taken.
pub(super) fn amount(text: &str, dimension: Dimension) -> Option<f64> {
    let text = text.to_lowercase().replace(['’', '′', '´', '`'], "'").replace(['”', '″'], "\"").replace("''", "\"");
    let (digits, unit) = split_number(&text);
    let is_small_unit = ["kg", "lb", "pound"].iter().any(|small| unit.starts_with(small));
    let has_thousands = is_small_unit && digits.split([',', '.']).skip(1).all(|group| group.len() == 3);
    let number: f64 =
        if has_thousands { digits.replace([',', '.'], "") } else { digits.replace(',', ".") }.parse().ok()?;
    let factor = match (dimension.is_a_weight(), unit.trim_end_matches('.')) {
        (true, "" | "t" | "tonne" | "tonnes") => 1.0,
        (true, "kg" | "kgs") => 0.001,
        (true, "st" | "ton" | "tons" | "ust") => 2000.0 * TONNES_PER_POUND,
        (true, "lt") => 2240.0 * TONNES_PER_POUND,
        (true, "lb" | "lbs" | "pounds") => TONNES_PER_POUND,
        (false, "" | "m" | "meter" | "meters" | "metre" | "metres") => 1.0,
        (false, "cm") => 0.01,
        (false, "mm") => 0.001,
        (false, "\"" | "in" | "inch" | "inches") => METRES_PER_INCH,
        (false, _) => return Some(number * METRES_PER_FOOT + inches_after_feet(unit)? * METRES_PER_INCH),
        (true, _) => return None,
    };
    Some(number * factor)
}

fn split_number(text: &str) -> (&str, &str) {
    let text = text.trim();
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !".,".contains(c)).unwrap_or(text.len()));
    (digits, unit.trim())
}

/// Reads the inches from what follows a number of feet, such as `'6"`, `ft 6 in` or `feet`.
fn inches_after_feet(unit: &str) -> Option<f64> {
    let rest = ["'", "ft", "feet", "foot"].iter().find_map(|feet| unit.strip_prefix(feet))?;
    match split_number(rest.trim_start_matches(['.', '-', ' '])) {
        ("", "") => Some(0.0),
        (inches, "" | "\"" | "in" | "in." | "inch" | "inches") => inches.parse().ok(),
        _ => None,
    }
}
