//! How fast a loaded truck drives along a road, between its junctions. `docs/travel-times.md` gives the sources.

use super::conditional::{Rules, Trip, Value};
use crate::import::map::TruckSize;
use crate::import::map::findings::{Finding, Kind};
use crate::units::Kmh;

/// With its slowing for bends, turns and parked cars, traffic keeps to this share of the limit.
const SHARE_OF_LIMIT: f64 = 0.8;
/// A slip road is driven at this share of the speed of its class.
const SHARE_ON_A_RAMP: f64 = 0.75;
const KM_PER_MILE: f64 = 1.609;

/// A `maxspeed` that is in no form that we know.
struct UnknownLimit;

pub(super) fn of_class(highway: &str) -> Kmh {
    let (class, share) = highway.strip_suffix("_link").map_or((highway, 1.0), |class| (class, SHARE_ON_A_RAMP));
    let speed = match class {
        "motorway" => 60.0,
        "trunk" => 40.0,
        "primary" => 30.0,
        "secondary" => 28.0,
        "tertiary" => 26.0,
        "residential" => 22.0,
        "service" => 15.0,
        "living_street" => 10.0,
        _ => 24.0,
    };
    Kmh(speed * share)
}

/// Returns the speed that the road's limit allows, in whichever direction is the slower. A limit that holds only at
/// times is not applied.
pub(super) fn within_limit(rules: &Rules, truck: TruckSize) -> Result<Option<Kmh>, Finding> {
    let values =
        [true, false].map(|is_forward| rules.possible("maxspeed", Trip { truck, is_forward, is_destination: false }));
    let unknown = Kind::NotUnderstood("speed limits that cannot be read; those roads have the speed of their class");
    let mut lowest = None;
    for Value { text, tag, .. } in values.into_iter().flatten().filter(|value| value.is_certain) {
        for part in text.split([';', '|']) {
            let limit = limit(part).map_err(|UnknownLimit| unknown.because(tag.0, tag.1))?;
            lowest = limit.into_iter().chain(lowest).reduce(Kmh::min);
        }
    }
    Ok(lowest.map(|limit| limit * SHARE_OF_LIMIT))
}

/// Reads one speed limit. Returns `None` for a limit that is no lower than a truck would drive anyway.
fn limit(text: &str) -> Result<Option<Kmh>, UnknownLimit> {
    let text = text.trim().to_lowercase();
    // A value such as `IT:urban` has a country's code, and then the kind of road whose legal limit holds.
    let (is_legal_default, text) = text.split_once(':').map_or((false, &*text), |(_, kind)| (true, kind));
    let number = text.trim_start_matches("zone").trim_start_matches(':');
    let (number, unit) =
        number.split_at(number.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(number.len()));
    let speed = match (number.parse::<f64>().ok().filter(|&number| number >= 1.0), unit.trim()) {
        (Some(number), "" | "km/h" | "kmh" | "kph") => number,
        (Some(number), "mph") => number * KM_PER_MILE,
        (None, "walk" | "living_street") => 7.0,
        (None, "none" | "signals" | "variable") => return Ok(None),
        (None, _) if is_legal_default => return Ok(None),
        _ => return Err(UnknownLimit),
    };
    Ok(Some(Kmh(speed)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::map::rules::Tags;
    use crate::units::Litres;

    #[test]
    fn limits_are_read_in_their_usual_forms() {
        let truck = TruckSize::new([None; 5], Litres(10_000.0));
        let limit =
            |value| within_limit(&Rules::of(Tags(&[("maxspeed", value)]), truck, jiff::civil::Date::ZERO), truck);
        let read = |value| limit(value).ok().map(|speed| speed.map(|speed| speed.0.round()));
        assert_eq!(["30", "30 km/h", "DE:zone:30", "DE:zone30", "50;30"].map(read), [Some(Some(24.0)); 5]);
        assert_eq!(["20 mph", "walk"].map(read), [Some(Some(26.0)), Some(Some(6.0))]);
        assert_eq!(["IT:urban", "none"].map(read), [Some(None); 2]);
        assert_eq!(["fast", "0", "-5", "30 knots", ""].map(read), [None; 5]);
    }
}
