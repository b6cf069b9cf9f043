//! Route sheets to print: for each truck, its turns, spraying and refills in order.

use std::io::{self, Write};

use itertools::Itertools;
use jiff::tz::TimeZone;

use super::cues::{Cue, clock, cues};
use super::{escaped, page};
use crate::language::Language;
use crate::network::Projection;
use crate::units::Metres;
use crate::wire::{decode_line, v1};

/// The direction to set off in is measured to the route's first point that is farther than this from its start.
const FIRST_HEADING_DISTANCE: Metres = Metres(15.0);

/// Writes a sheet for each route that has steps. Times are shown only if there is a `zone` to show them in. `occasion`
/// is printed on each sheet, to say what the times are for.
pub(crate) fn write(
    routes: &[v1::Route],
    zone: Option<&TimeZone>,
    occasion: Option<&str>,
    language: &Language,
    mut out: impl Write,
) -> io::Result<()> {
    let title = |trucks: String| language.say("sheet", "title", &[&trucks]);
    page::begin(&title(routes.iter().map(|route| &route.truck).join(", ")), language, &mut out)?;
    for route in routes.iter().filter(|route| !route.steps.is_empty()) {
        let cues = cues(route);
        let lengths =
            cues.iter().tuple_windows().map(|(cue, next)| next.at - cue.at).chain([Metres::ZERO]).collect_vec();
        let sprays = |cue: &Cue| cue.step.is_some_and(|step| step.spray);
        let sprayed: Metres = cues.iter().zip(&lengths).filter(|(cue, _)| sprays(cue)).map(|(_, &length)| length).sum();
        let total: Metres = lengths.iter().copied().sum();
        // Adding zero turns a negative zero into a plain one.
        let km = |length: Metres| format!("{:.1}", length.km() + 0.0);
        let summary = language.say("sheet", "summary", &[&km(total), &km(sprayed), &route.refills.len(), &route.depot]);
        let heading = title(format!("{} {}", route.truck, route.plate));
        writeln!(out, "<section><h1>{}</h1><p>{}</p>", escaped(heading.trim()), escaped(&summary))?;
        if let Some(occasion) = occasion {
            writeln!(out, "<p>{}</p>", escaped(occasion))?;
        }
        for (from, to) in route.pauses.iter().filter_map(|pause| clock(pause.time, zone).zip(clock(pause.until, zone)))
        {
            writeln!(out, "<p>{}</p>", escaped(&language.say("driver", "pause", &[&from, &to])))?;
        }
        let rows = (1..).zip(cues.iter().zip(&lengths)).map(|(number, (cue, length))| {
            let time = cue.clock(zone);
            let wait_key = match number {
                _ if cue.waits_for_ban() => "wait_for_ban",
                1 => "leave_for_hours",
                _ => "wait_for_hours",
            };
            let wait = cue.waits_until(zone).map(|time| language.say("driver", wait_key, &[&time]));
            let is_unnamed = cue.street.is_empty() && cue.step.is_some();
            let street = if is_unnamed { language.word("turn", "no_name") } else { cue.street };
            let cells = [
                Some((number.to_string(), true)),
                Some((format!("{:.2}", cue.at.km()), true)),
                zone.map(|_| (time.unwrap_or_default(), false)),
                Some((wait.into_iter().chain(instructions(cue, number == 1, route, language)).join(" · "), false)),
                Some((street.to_owned(), false)),
                Some((cue.step.map(|_| format!("{:.0}", length.0)).unwrap_or_default(), true)),
                Some((language.word("sheet", if sprays(cue) { "on" } else { "off" }).to_owned(), false)),
            ];
            (cells.into_iter().flatten().collect(), sprays(cue))
        });
        let headings = ["number", "at", "time", "do", "street", "for", "spray"]
            .into_iter()
            .filter(|&key| key != "time" || zone.is_some());
        page::table(&headings.map(|key| language.word("sheet", key).to_owned()).collect_vec(), rows, &mut out)?;
        if !route.map_credit.is_empty() {
            writeln!(out, "<p>{}</p>", escaped(&language.say("report", "map_credit", &[&route.map_credit])))?;
        }
        writeln!(out, "</section>")?;
    }
    Ok(())
}

fn instructions(cue: &Cue, is_first: bool, route: &v1::Route, language: &Language) -> impl Iterator<Item = String> {
    let way = match cue.step {
        None => Some(language.say("turn", "arrive", &[&route.depot])),
        Some(_) if is_first => first_heading(route, language).map(|point| language.say("turn", "head", &[&point])),
        Some(_) => cue.direction(language),
    };
    let refill = cue.refill.map(|refill| language.say("turn", "refill", &[&refill.water_point]));
    let spray = cue.spray.map(|is_on| language.say("turn", if is_on { "spray_on" } else { "spray_off" }, &[]));
    let passes = cue.passes().map(|passes| language.say("driver", "passes", &[&passes]));
    [refill, way, spray, passes].into_iter().flatten()
}

/// Names the point of the compass, out of eight, towards which the route sets off.
fn first_heading<'a>(route: &v1::Route, language: &'a Language) -> Option<&'a str> {
    let line = decode_line(&route.line);
    let start = *line.first()?;
    let projection = Projection::around(start);
    let ahead = line.iter().find(|place| place.distance_to(start) > FIRST_HEADING_DISTANCE)?;
    let bearing = projection.project(start).bearing_to(projection.project(*ahead)).rem_euclid(360.0);
    language.word("turn", "compass").split(',').nth((bearing / 45.0).round() as usize % 8)
}
