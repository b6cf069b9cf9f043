use calamine::{Data, Reader};
use jiff::civil::date;
use prost::Message;
use v1::record_entry::What;
use v1::{AskedBy, LateReason, StreetStatus};

use super::*;

const NASTY: &str = "=1+1<script>玉林路";

fn report(language: &str) -> Report {
    let fleet = settings::Fleet { id: "f".into(), time_zone: Some("Asia/Shanghai".into()), ..Default::default() };
    Report::new(&fleet, [date(2027, 3, 1), date(2027, 3, 2)], Language::find(language).unwrap()).unwrap()
}

fn entry(local: &str, what: What, asked_by: AskedBy) -> v1::RecordEntry {
    let time = Some(Time::from(format!("2027-03-{local}:00+08:00").parse::<Timestamp>().unwrap()).into());
    v1::RecordEntry { time, cycle: 1, what: Some(what), asked_by: asked_by.into(), ..Default::default() }
}

/// Two days, the first of which begins in February by UTC.
fn entries() -> Vec<v1::RecordEntry> {
    let line = || "_p~iF~ps|U_ulLnnqC".to_owned();
    let pass = |local, name: &str, confirmed, asked_by, speed_kmh| {
        let (link, name, truck) = ("3-1".into(), name.into(), "007".into());
        let pass = v1::Service { link, name, truck, confirmed, length_m: 1000.0, line: line(), ..Default::default() };
        v1::RecordEntry {
            plate: "川A12345".into(),
            water_l: 500.0,
            speed_kmh,
            ..entry(local, What::Pass(pass), asked_by)
        }
    };
    let miss = |reason: StreetStatus| v1::Miss {
        link: "9-0".into(),
        name: "Mill Lane".into(),
        reason: reason.into(),
        length_m: 1000.0,
        line: line(),
        forward: None,
    };
    let alert = |status: StreetStatus, late: LateReason| {
        let alert = v1::AlertSummary {
            name: NASTY.into(),
            is_final: true,
            status: status.into(),
            late_reason: late.into(),
            ..Default::default()
        };
        entry("02T09:00", What::Alert(alert), AskedBy::Unspecified)
    };
    let refill = What::Refill(v1::RefillMade { truck: "007".into(), water_point: "h1".into(), lat: 30.0, lon: 104.0 });
    vec![
        entry("01T05:00", What::CycleStart(Default::default()), AskedBy::Unspecified),
        entry("01T05:00", What::Miss(miss(StreetStatus::Rain)), AskedBy::List),
        pass("01T05:10", NASTY, true, AskedBy::List, Some(27.0)),
        entry("01T11:00", What::Miss(miss(StreetStatus::NoTime)), AskedBy::Arrears),
        pass("01T18:00", "Mill Lane", false, AskedBy::Arrears, Some(9.0)),
        v1::RecordEntry { water_l: 4000.0, ..entry("01T18:30", refill, AskedBy::Unspecified) },
        entry("02T05:00", What::Due(miss(StreetStatus::Pending)), AskedBy::List),
        alert(StreetStatus::Sprayed, LateReason::Unspecified),
        alert(StreetStatus::Sprayed, LateReason::Water),
        alert(StreetStatus::Dismissed, LateReason::Unspecified),
        pass("02T09:10", NASTY, true, AskedBy::Alert, None),
    ]
}

fn written(language: &str, format: Format, table: Table) -> Vec<u8> {
    let mut out = Vec::new();
    report(language).write((format, table), [Ok(entries())].into_iter(), &[Gap::NoWorker], &mut out).unwrap();
    out
}

fn rows(table: Table) -> Vec<String> {
    String::from_utf8(written("en", Format::Csv, table)).unwrap().lines().map(str::to_owned).collect()
}

#[test]
fn a_pass_that_is_made_up_for_was_due_once_and_days_are_local() {
    let days = rows(Table::Days);
    assert!(days[0].starts_with("\u{feff}Day (Asia/Shanghai),\"Due, km\",\"Sprayed, km\""), "{}", days[0]);
    assert_eq!(days[1], "2027-03-01,2.00,2.00,1.00,1.00,0.00,0.00,1.00,0.00,1.00,1000,1,0,0,,0.00,1.00,,,,");
    assert_eq!(days[2], "2027-03-02,1.00,1.00,1.00,0.00,1.00,0.00,0.00,1.00,0.00,500,0,2,1,,0.00,0.00,,,,");
    assert_eq!(rows(Table::Trucks)[1..], ["'007,川A12345,3.00,2.00,1.00,1.00,1500,1,4000,0.00,,"]);
    assert_eq!(rows(Table::Speeding)[1..], [format!("2027-03-01,'007,川A12345,'{NASTY},1.00,27")]);
}

#[test]
fn text_stays_text_in_every_format() {
    assert_eq!(
        rows(Table::Passes)[2],
        format!(
            "2027-03-01 05:10:00,1,'{NASTY},'3-1,\"sprayed, confirmed\",,the list,'007,川A12345,1000.0,500.0,27.0,"
        )
    );
    assert!(rows(Table::Passes)[1].contains(",9-0,prevented by the weather,rain,"));

    let page = String::from_utf8(written("zh", Format::Html, Table::Passes)).unwrap();
    assert!(!page.contains("<script") && page.contains("=1+1&lt;script&gt;玉林路") && page.contains("系统未应答"));

    let features: serde_json::Value = serde_json::from_slice(&written("zh", Format::Geojson, Table::Passes)).unwrap();
    let properties = &features["features"][1]["properties"];
    assert_eq!([&properties["street"], &properties["time"]], [NASTY, "2027-03-01T05:10:00+08:00"]);
    assert!(features.to_string().parse::<::geojson::GeoJson>().is_ok());

    let mut workbook = calamine::Xlsx::new(std::io::Cursor::new(written("zh", Format::Xlsx, Table::Passes))).unwrap();
    let passes = workbook.worksheet_range("作业明细").unwrap();
    assert_eq!(
        [&passes[(2, 2)], &passes[(2, 7)], &passes[(2, 9)]],
        [&Data::from(NASTY), &Data::from("007"), &Data::from(1000.0)]
    );
    assert!(matches!(passes[(2, 0)], Data::DateTime(time) if time.to_ymd_hms_milli() == (2027, 3, 1, 5, 10, 0, 0)));
}

#[test]
fn a_batch_of_the_first_format_is_read() {
    let batch = v1::RecordBatch::decode(&include_bytes!("../../tests/fixtures/record-v1.bin")[..]).unwrap();
    let tally = tally::Tally::of(batch.entries.into_iter().map(Ok), &report("en"), |_| Ok(())).unwrap();
    assert_eq!((batch.format, tally.all.sprayed().0, tally.all.missed().0), (1, 150.0, 0.0));
    assert_eq!(tally.all.prevented().0, 200.0, "its one miss was for rain");
    assert_eq!((tally.all.refills, tally.all.alerts_in_time, tally.all.cycles), (1, 1, 1));
}

#[test]
fn a_pass_that_late_fixes_have_proved_takes_the_place_of_its_miss_and_counts_on_the_day_of_its_cycle() {
    let miss =
        v1::Miss { link: "9-0".into(), reason: StreetStatus::NoTime.into(), length_m: 1000.0, ..Default::default() };
    let miss = entry("01T23:30", What::Miss(miss), AskedBy::List);
    let pass = v1::Service { link: "9-0".into(), confirmed: true, length_m: 1000.0, ..Default::default() };
    let pass = entry("02T01:00", What::Pass(pass), AskedBy::List);
    let correction = v1::RecordEntry { counts_at: miss.time, is_correction: true, ..pass };
    let of_another_cycle = v1::RecordEntry { cycle: 2, ..miss.clone() };
    let mut out = Vec::new();
    let day = [Ok(vec![of_another_cycle, miss, correction])];
    report("en").write((Format::Csv, Table::Days), day.into_iter(), &[], &mut out).unwrap();
    let rows: Vec<&str> = str::from_utf8(&out).unwrap().lines().skip(1).collect();
    assert_eq!(rows, ["2027-03-01,2.00,1.00,1.00,0.00,0.00,1.00,0.00,0.00,0.00,0,0,0,0,no time 1.00 km,0.00,0.00,,,,"]);
}

#[test]
fn areas_and_the_dose_count_only_the_passes_whose_width_is_known() {
    let with_width = |entry: v1::RecordEntry| {
        let is_mill_lane = match &entry.what {
            Some(What::Pass(pass)) => pass.name == "Mill Lane",
            what => matches!(what, Some(What::Miss(_))),
        };
        v1::RecordEntry { area_m2: is_mill_lane.then_some(2500.0), ..entry }
    };
    let mut out = Vec::new();
    let day = [Ok(entries().into_iter().map(with_width).collect())];
    report("en").write((Format::Csv, Table::Days), day.into_iter(), &[], &mut out).unwrap();
    let rows: Vec<&str> = str::from_utf8(&out).unwrap().lines().collect();
    assert!(
        rows[0].ends_with("\"Due, m²\",\"Sprayed, m²\",\"Dose, l/m²\",\"For named programmes, km\""),
        "{}",
        rows[0]
    );
    assert!(rows[1].ends_with(",2500,2500,0.200,") && rows[2].ends_with(",,,,"), "{rows:?}");
}

#[test]
fn a_programmes_work_is_due_and_missed_in_its_own_table_alone() {
    let for_smog = |entry: &v1::RecordEntry| v1::RecordEntry {
        asked_by: AskedBy::Programme.into(),
        programme: "smog".into(),
        ..entry.clone()
    };
    let rows = |table: Table| {
        let mut entries = entries();
        entries.extend([for_smog(&entries[2]), for_smog(&entries[3])]);
        let mut out = Vec::new();
        report("en").write((Format::Csv, table), [Ok(entries)].into_iter(), &[], &mut out).unwrap();
        String::from_utf8(out).unwrap().lines().skip(1).map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(
        rows(Table::Programmes),
        ["smog,2027-03-01,2.00,1.00,1.00,0.00,0.00,1.00,0.00,0.00,500,no time 1.00 km"]
    );
    assert_eq!(
        rows(Table::Days)[0],
        "2027-03-01,2.00,3.00,2.00,1.00,0.00,0.00,1.00,0.00,2.00,1500,1,0,0,,0.00,1.00,,,,1.00"
    );
    assert_eq!(rows(Table::Passes).iter().filter(|row| row.contains("the programme smog")).count(), 2);
}
