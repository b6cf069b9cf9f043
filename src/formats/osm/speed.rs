//! How fast a loaded truck drives along a road, between its junctions. `docs/travel-times.md` gives the sources.

use super::tags::Tags;
use crate::units::Kmh;

/// With its slowing for bends, turns and parked cars, traffic keeps to this share of the limit.
const SHARE_OF_LIMIT: f64 = 0.8;
const SHARE_ON_A_RAMP: f64 = 0.75;
const MILE: f64 = 1.609;

/// A `maxspeed` that is in no form that we know.
pub(super) struct UnknownLimit;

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

/// The most that its speed limit leaves, in whichever direction is the slower.
pub(super) fn within_limit(tags: Tags) -> Result<Option<Kmh>, UnknownLimit> {
    let limits = [tags.for_trucks("maxspeed"), tags.get("maxspeed:forward"), tags.get("maxspeed:backward")];
    let limits = limits.into_iter().flatten().flat_map(|limits| limits.split([';', '|']));
    let limits: Vec<Option<Kmh>> = limits.map(limit).collect::<Result<_, _>>()?;
    Ok(limits.into_iter().flatten().reduce(Kmh::min).map(|limit| limit * SHARE_OF_LIMIT))
}

/// `None` for one that is no lower than a truck would drive anyway.
fn limit(text: &str) -> Result<Option<Kmh>, UnknownLimit> {
    let text = text.trim().to_lowercase();
    // A country's code, and then the kind of road whose legal limit holds.
    let (is_legal_default, text) = text.split_once(':').map_or((false, &*text), |(_, kind)| (true, kind));
    let number = text.trim_start_matches("zone").trim_start_matches(':');
    let (number, unit) =
        number.split_at(number.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(number.len()));
    let speed = match (number.parse::<f64>().ok().filter(|&number| number >= 1.0), unit.trim()) {
        (Some(number), "" | "km/h" | "kmh" | "kph") => number,
        (Some(number), "mph") => number * MILE,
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

    #[test]
    fn limits_are_read_in_their_usual_forms() {
        let read =
            |value| within_limit(Tags(&[("maxspeed", value)])).ok().map(|speed| speed.map(|speed| speed.0.round()));
        assert_eq!(["30", "30 km/h", "DE:zone:30", "DE:zone30", "50;30"].map(read), [Some(Some(24.0)); 5]);
        assert_eq!(["20 mph", "walk"].map(read), [Some(Some(26.0)), Some(Some(6.0))]);
        assert_eq!(["IT:urban", "none"].map(read), [Some(None); 2]);
        assert_eq!(["fast", "0", "-5", "30 knots", ""].map(read), [None; 5]);
    }
}
