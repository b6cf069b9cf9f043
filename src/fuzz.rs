//! Feeds every decoder and file reader with damaged copies of good input. None may panic, and
//! neither may what comes after it. `DYNAMIX_FUZZ_ROUNDS` and `DYNAMIX_FUZZ_SEED` make a longer run.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::fleet::tracking::match_track;
use crate::fleet::{Dispatcher, District, Policy, Substance, Time};
use crate::formats::backup::Backup;
use crate::formats::snapshot::Snapshot;
use crate::formats::{Mapping, holiday_file, parse_problem, plan_file, readings, text, track};
use crate::import::{DoseOptions, ListFile, Lists, MapOptions, WaterSource, import};
use crate::network::Datum;
use crate::planner::{Algorithm, Limits, PlanError, Problem, Settings, Unhurried, solve};
use crate::settings::{Config, sensor_list};
use crate::units::Metres;
use crate::wire;
use crate::wire::source::{Posted, Report, hj212};

/// Values that are put in place of a part of the sample.
const NASTY: [&str; 16] = [
    "0",
    "-1",
    "1e308",
    "1e-320",
    "99999999999999999999",
    "NaN",
    "null",
    "\"\"",
    "[]",
    "{}",
    "\0",
    "é",
    "\n",
    "<",
    "1000000",
    "0.001",
];

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)).unwrap()
}

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |value| value.parse().unwrap())
}

/// Calls `read` on damaged copies of `sample`. `read` returns whether it accepted the input. It must accept the sample
/// itself, and refuse at least one copy.
fn fuzz(sample: &[u8], mut read: impl FnMut(&[u8]) -> bool) {
    assert!(read(sample), "the sample is refused");
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(setting("DYNAMIX_FUZZ_SEED", 1));
    let mut refused = 0;
    for _ in 0..setting("DYNAMIX_FUZZ_ROUNDS", 400) {
        let mut bytes = sample.to_vec();
        for _ in 0..rng.random_range(1..=3) {
            let start = rng.random_range(0..=bytes.len());
            let end = (start + rng.random_range(0..12)).min(bytes.len());
            let number = bytes[start..].iter().position(u8::is_ascii_digit).map_or(start, |offset| start + offset);
            let digits = bytes[number..].iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
            let nasty = NASTY.choose(&mut rng).unwrap().as_bytes().to_vec();
            // The damage deletes some bytes, doubles them, changes one, replaces them, or replaces the next number.
            let (range, replacement) = match rng.random_range(0..8) {
                0 => (start..end, Vec::new()),
                1 => (start..start, bytes[start..end].to_vec()),
                2 => (start..(start + 1).min(bytes.len()), vec![rng.random()]),
                3 => (start..end, nasty),
                _ => (number..number + digits, nasty),
            };
            bytes.splice(range, replacement);
        }
        let taken = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&bytes)));
        refused += usize::from(!taken.unwrap_or_else(|_| panic!("it panicked on:\n{}", bytes.escape_ascii())));
    }
    assert!(refused > 0);
}

fn fuzz_text(sample: &[u8], mut read: impl FnMut(&str) -> bool) {
    fuzz(sample, |bytes| text::decode(bytes).is_ok_and(|text| read(&text)));
}

fn can_be_planned(problem: &Problem) -> bool {
    let settings =
        Settings { limits: Limits::iterations(64), threads: NonZeroUsize::MIN, seed: 1, algorithm: Algorithm::Tuned };
    match solve(problem, &problem.router(), &settings, &Unhurried) {
        Err(error @ PlanError::Faulty(_)) => panic!("{error}"),
        solved => solved.is_ok(),
    }
}

fn district() -> Arc<District> {
    let mut district =
        District::new(parse_problem(&text::decode(&fixture("problem-v1.json")).unwrap()).unwrap()).unwrap();
    (district.sensors, _) =
        sensor_list::parse(&fixture("sensors.csv"), &Mapping::default(), Datum::Wgs84, &district.map).unwrap();
    Arc::new(district)
}

#[test]
fn problems_and_plans() {
    let editions = ["", "-shifts", "-times", "-drivable", "-programme", "-fleet", "-calendar"]
        .map(|kind| format!("problem-v1{kind}.json"));
    for name in editions.iter().map(String::as_str).chain(["tiny.dat"]) {
        fuzz_text(&fixture(name), |text| parse_problem(text).is_ok_and(|problem| can_be_planned(&problem)));
    }
    let district = district();
    fuzz_text(&fixture("plan-v1.json"), |text| plan_file::read(&district.problem, text).is_ok());
}

#[test]
fn maps() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let options = MapOptions::default();
    let others = [
        "z-levels/map.geojson",
        "gis-exports/overpass.json",
        "permit-streets/map.osm",
        "timed-ban/map.osm",
        "tags/locations-on-ways.osm.pbf",
    ]
    .map(|name| format!("maps/{name}"));
    for name in ["village.osm", "village.geojson"].into_iter().chain(others.iter().map(String::as_str)) {
        fuzz(&fixture(name), |bytes| {
            std::fs::write(file.path(), bytes).is_ok() && import(file.path(), &options, Lists::default()).is_ok()
        });
    }
}

#[test]
fn lists_and_tracks() {
    let district = district();
    let file = tempfile::NamedTempFile::new().unwrap();
    let map = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/village.osm");
    let list = ListFile { path: file.path(), mapping: &Mapping::default() };
    let streets = Lists { streets: Some(list), ..Lists::default() };
    let trucks = Lists { trucks: Some(list), ..Lists::default() };
    let hydrants = Lists { water_points: Some(WaterSource::File(list)), ..Lists::default() };
    for (name, lists) in [
        ("streets.csv", streets),
        (
            "doses.csv",
            Lists { dose: DoseOptions { spray_width: Some(Metres(4.0)), ..DoseOptions::default() }, ..streets },
        ),
        ("programme.csv", streets),
        ("programme.xlsx", streets),
        ("calendar.csv", Lists { tells_each_row: true, ..streets }),
        ("area.geojson", streets),
        ("trucks.csv", trucks),
        ("shifts.csv", trucks),
        ("hydrants.csv", hydrants),
        ("hydrants.geojson", hydrants),
    ] {
        fuzz(&fixture(name), |bytes| {
            std::fs::write(file.path(), bytes).is_ok() && import(&map, &MapOptions::default(), lists).is_ok()
        });
    }
    fuzz(&fixture("sensors.csv"), |bytes| sensor_list::parse(bytes, list.mapping, Datum::Gcj02, &district.map).is_ok());
    for name in ["track.csv", "track.gpx"] {
        fuzz(&fixture(name), |bytes| {
            let Ok(track) = track::parse(bytes, list.mapping, Datum::Wgs84, &district.map) else { return false };
            track.vehicles.into_iter().for_each(|vehicle| drop(match_track(&district.map, vehicle.trips)));
            true
        });
    }
}

/// A damaged archive fails its checksum, so the damage is done to the sheet before it is packed.
#[test]
fn the_sheet_of_a_workbook() {
    use std::io::{Cursor, Read, Write};
    const SHEET: &str = "xl/worksheets/sheet2.xml";
    let mut workbook = zip::ZipArchive::new(Cursor::new(fixture("programme.xlsx"))).unwrap();
    let mut sheet = Vec::new();
    workbook.by_name(SHEET).unwrap().read_to_end(&mut sheet).unwrap();
    let map = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/village.osm");
    let file = tempfile::NamedTempFile::new().unwrap();
    let lists =
        Lists { streets: Some(ListFile { path: file.path(), mapping: &Mapping::default() }), ..Lists::default() };
    fuzz(&sheet, |bytes| {
        let mut packed = zip::ZipWriter::new(std::fs::File::create(file.path()).unwrap());
        for index in 0..workbook.len() {
            let part = workbook.by_index(index).unwrap();
            if part.name().unwrap() != SHEET {
                packed.raw_copy_file(part).unwrap();
            }
        }
        packed.start_file(SHEET, zip::write::SimpleFileOptions::default()).unwrap();
        packed.write_all(bytes).unwrap();
        packed.finish().unwrap();
        import(&map, &MapOptions::default(), lists).is_ok()
    });
}

#[test]
fn configuration_and_snapshots() {
    fuzz_text(&fixture("holidays.ics"), |text| holiday_file::parse(text).is_ok());
    fuzz(&fixture("snapshot-v3-calendar.bin"), |bytes| Snapshot::decode(bytes).is_ok());
    fuzz_text(&fixture("dynamix.toml"), |text| Config::parse(text, Path::new(""), []).is_ok());
    for edition in ["v1", "v2", "v2-learnt", "v2-held", "v2-fleet", "v3"] {
        fuzz(&fixture(&format!("snapshot-{edition}.bin")), |bytes| Snapshot::decode(bytes).is_ok());
    }
}

#[test]
fn backups() {
    fuzz(&fixture("backup-v1.zip"), |bytes| Backup::open(std::io::Cursor::new(bytes)).is_ok());
}

#[test]
fn messages() {
    use prost::Message;
    let district = district();
    let mut now = Time(1.8e9);
    let mut dispatcher = Dispatcher::new(district, Policy::default(), now);
    let config = Config::parse(&text::decode(&fixture("dynamix.toml")).unwrap(), Path::new(""), []).unwrap();
    let position = br#"{"lat": 30.6301, "lon": 104.0612, "speed_kmh": 9.5, "heading_deg": 90, "water_l": 800, "route_version": "7"}"#;
    let circle = br#"{"id": "a1", "lat": 30.6301, "lon": 104.0612, "radius_m": 150, "severity": 2, "window": "900s"}"#;
    let polygon = br#"{"id": "a2", "polygon": [{"lat": 30.62, "lon": 104.05}, {"lat": 30.64, "lon": 104.05}, {"lat": 30.63, "lon": 104.07}]}"#;
    let foreign = br#"{"device": {"uniqueId": "t1"}, "position": {"fixTime": "2027-01-15T08:00:00Z", "latitude": 30.63, "longitude": 104.061}}"#;
    for sample in
        [position.to_vec(), wire::decode::<wire::v1::Position>(position).unwrap().encode_to_vec(), foreign.to_vec()]
    {
        fuzz(&sample, |bytes| {
            now.0 += 5.0;
            let translated = || match config.fleets[0].sources[0].translate(bytes, None).ok()??.reports[..] {
                [Report::Position(ref position)] => Some(position.clone()),
                _ => None,
            };
            let position = wire::decode(bytes)
                .ok()
                .or_else(translated)
                .and_then(|message| wire::position(&message, Datum::Bd09, now).ok());
            position.map(|position| dispatcher.handle_position("t1", &position, now)).is_some()
        });
    }
    let report =
        br#"{"lat": 30.63, "lon": 104.061, "time": "2027-01-15T08:00:00Z", "report": 3, "blocked_link": "1-0"}"#;
    fuzz(report, |bytes| {
        let read = wire::decode(bytes)
            .ok()
            .and_then(|message| wire::driver_report(&message).zip(wire::position(&message, Datum::Wgs84, now).ok()));
        read.map(|(report, position)| dispatcher.handle_report("t1", &report, &position, now)).is_some()
    });
    let block = br#"{"id": "a3", "streets": [{"name": "High St", "from_street": "Church Ln", "to_street": "dead end", "side": "north"}]}"#;
    let binary = wire::decode::<wire::v1::Alert>(circle).unwrap().encode_to_vec();
    let repeating =
        br#"{"id": "a4", "link_ids": ["1-0"], "not_before": "2027-01-15T10:00:00Z", "until": "2027-03-01T00:00:00Z",
        "repeat": {"every": "7200s", "days": "Mon-Fri", "hours": "08:00-18:00"}}"#;
    for sample in [circle.to_vec(), polygon.to_vec(), block.to_vec(), repeating.to_vec(), binary] {
        fuzz(&sample, |bytes| {
            let alert = wire::decode(bytes).and_then(|message| wire::alert(&message, Datum::Wgs84, now));
            let mut dispatcher = Dispatcher::new(dispatcher.district().clone(), Policy::default(), now);
            alert.map(|alert| dispatcher.handle_alert(&alert, now)).is_ok()
        });
    }
    fuzz(br#"{"pm10": 212.5, "humidity": 71, "time": "2027-01-15T08:00:00Z"}"#, |bytes| {
        wire::decode(bytes)
            .is_ok_and(|message| dispatcher.handle_reading("gate", &wire::reading(&message, now), now).is_ok())
    });
    fuzz(br#"{"temperature_c": 2.5, "rain_mm_h": 0.7, "time": "2027-01-15T08:00:00Z"}"#, |bytes| {
        let reading = wire::decode(bytes).and_then(|message| wire::weather(&message, now));
        reading.is_ok_and(|reading| dispatcher.handle_weather("roof", &reading, now).is_ok())
    });
    for sample in [
        r#"{"close_link": "1-0"}"#,
        r#"{"close_street": {"name": "High St"}}"#,
        r#"{"hold": {"reason": "rain", "duration": "7200s"}}"#,
        r#"{"resume": {"overrule": "3600s"}}"#,
        r#"{"appoint": {"id": "c", "closure": {"link_ids": ["1-0"]}, "start": "2027-02-15T10:00:00Z"}}"#,
        r#"{"change_appointment": {"id": "c", "until": "2027-12-15T10:00:00Z"}}"#,
    ] {
        fuzz(sample.as_bytes(), |bytes| {
            wire::decode(bytes)
                .and_then(wire::command)
                .is_ok_and(|command| dispatcher.handle_command(&command, now).is_ok())
        });
    }
}

#[test]
fn forms_and_frames() {
    let district = district();
    let now = Time(1.8e9);
    let settings = "[[fleet]]\nid = 'a'\nproblem = 'a'\nsource = [
        { name = 'phones', preset = 'osmand', path = '/osmand' },
        { name = 'sites', preset = 'hj212', listen = '127.0.0.1:0', time_zone = 'UTC' },
    ]";
    let config = Config::parse(settings, Path::new(""), []).unwrap();
    let is_read = |source: usize, message: &[u8]| {
        config.fleets[0].sources[source].account_for(message, None, now, &district).verdict == "read"
    };
    fuzz(b"id=t1&location=30.63%2C104.061&timestamp=2027-01-15+08:00:00&speed=6.5&token=a", |bytes| {
        is_read(0, &Posted::new("batt=80", bytes).message)
    });

    let takes_frames = |bytes: &[u8]| {
        let mut splitter = hj212::Splitter::default();
        let mut taken = 0;
        for piece in bytes.chunks(50) {
            splitter.add(piece);
            for frame in std::iter::from_fn(|| splitter.next_frame()).flatten() {
                taken += usize::from(frame.answer().is_some() && is_read(1, frame.message().to_string().as_bytes()));
            }
        }
        taken
    };
    let segment = "QN=1;ST=39;CN=2011;PW=1;MN=gate;Flag=5;CP=&&DataTime=20270115080000;a34002-Rtd=212,a34002-Flag=N&&";
    fuzz(&hj212::framed(segment).repeat(3), |bytes| takes_frames(bytes) == 3);
    // A damaged frame fails its checksum, so here the damage is done before the segment is framed.
    fuzz(segment.as_bytes(), |bytes| takes_frames(&hj212::framed(&String::from_utf8_lossy(bytes))) == 1);
}

#[test]
fn past_readings() {
    let sample = b"time,sensor,pm10,pm25,humidity\n2027-03-10 08:00,a,212.5,60,71\n2027-03-10 08:05,b,90,,\n";
    fuzz(sample, |bytes| readings::parse(bytes, &Mapping::default(), Substance::Pm10).is_ok());
}
