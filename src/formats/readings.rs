//! Past readings of dust sensors, as a table with a row for each.

use std::path::Path;

use flate2::read::MultiGzDecoder;
use itertools::Itertools;

use super::table::{BAD_ROWS_TOLERATED, Column, Form, Quantity, Row, Table, parse_times};
use super::{FileError, FileKind, Flaw, Mapping, Remarks, text};
use crate::fleet::{Reading, Substance, Time};

const TIME: Column = &["time", "timestamp", "datetime", "date_time", "datatime", "时间", "监测时间", "hour", "小时"];
const DATE: Column = &["date", "day", "日期"];
const SENSOR: Column =
    &["sensor", "station", "sensor_id", "station_id", "device", "device_id", "mn", "site", "站点", "编号"];
/// For each [`Substance`]. Sensor.Community calls the first two P1 and P2.
const VALUES: [Column; 3] = [&["pm10", "pm_10", "p1"], &["pm25", "pm2_5", "pm_2_5", "p2"], &["tsp"]];
const HUMIDITY: Column = &["humidity", "rh", "湿度"];
/// A time with no date is read as one of January 1970. No real reading is from before 1980.
const EARLIEST: Time = Time(315_532_800.0);
const MOST_ROWS: usize = 5_000_000;
/// The name of the sensor in a file that names none.
const ONLY_SENSOR: &str = "sensor";

pub(crate) struct PastReading {
    pub sensor: String,
    /// As the file has it, which may state no zone.
    pub written_time: String,
    pub reading: Reading,
}

/// Those that have the `substance`, in the order of their times. The file may be packed with gzip.
pub(crate) fn read(
    path: &Path,
    mapping: &Mapping,
    substance: Substance,
) -> Result<(Vec<PastReading>, Remarks), FileError> {
    text::read_bytes_with(path, FileKind::READINGS, |bytes| match bytes {
        [0x1f, 0x8b, ..] => parse(&FileKind::READINGS.unpack(MultiGzDecoder::new(bytes))?, mapping, substance),
        _ => parse(bytes, mapping, substance),
    })
}

pub(crate) fn parse(
    bytes: &[u8],
    mapping: &Mapping,
    substance: Substance,
) -> Result<(Vec<PastReading>, Remarks), Flaw> {
    let columns = [TIME, DATE, SENSOR, HUMIDITY].into_iter().chain(VALUES).collect();
    let form = Form { kind: FileKind::READINGS, is_log: true, ..Form::list("--column", MOST_ROWS, columns) };
    let table = Table::parse(bytes, &form, mapping)?;
    let time_column = if table.has(DATE) && !table.has(TIME) { DATE } else { TIME };
    [time_column, VALUES[substance as usize]].into_iter().try_for_each(|column| table.require(column))?;
    let written_times = table.rows().map(|row| written_time(&row, time_column)).collect_vec();
    let cells = written_times.iter().map(String::as_str).collect_vec();
    let times = parse_times(&cells).map_err(|at| {
        Flaw::new(format_args!("the date {:?} can be read in two ways; write dates as in 2027-03-14", cells[at]))
    })?;
    if let Some(at) = times.iter().position(|time| time.is_some_and(|time| time < EARLIEST)) {
        return Err(Flaw::new(format_args!(
            "the time {:?} has no date; write times as in 2027-03-14 10:30, or add a column `date`",
            cells[at]
        )));
    }
    let mut remarks = table.remarks();
    let mut readings = Vec::new();
    let mut flaws = Vec::new();
    if !table.has(SENSOR) {
        remarks.say("no column names a sensor, so all readings are taken to be of one");
    }
    for (row, time, written_time) in itertools::izip!(table.rows(), times, written_times) {
        let time = time.ok_or_else(|| row.unreadable(time_column, "2027-03-14 10:30"));
        match time.and_then(|time| past_reading(&row, time, written_time, table.has(SENSOR))) {
            Ok(past) if past.reading.values[substance as usize].is_some() => readings.push(past),
            Ok(_) => remarks.count("skipped for want of a value", &row.label(), |_| row.label()),
            Err(flaw) => {
                remarks.count("skipped as unreadable", &row.label(), |_| &flaw);
                flaws.push(flaw);
            }
        }
    }
    if flaws.len() as f64 > BAD_ROWS_TOLERATED * table.rows().len() as f64 {
        return Err(flaws.swap_remove(0));
    }
    if readings.is_empty() {
        return Err(Flaw::new(format_args!(
            "no row has a value of {substance}; give a table with a row for each reading"
        )));
    }
    readings.sort_by(|one, other| one.reading.received.0.total_cmp(&other.reading.received.0));
    Ok((readings, remarks))
}

/// The date may have a column of its own, beside one with the time of day or with only the hour.
fn written_time(row: &Row, time_column: Column) -> String {
    let time = row.text(time_column).unwrap_or_default();
    let date = row.text(DATE).filter(|_| time_column == TIME);
    let is_an_hour = time.len() <= 2 && time.parse::<u8>().is_ok();
    match date {
        Some(date) if is_an_hour => format!("{date} {time:0>2}:00"),
        _ => row.dated_time(time_column, DATE).unwrap_or_default(),
    }
}

fn past_reading(row: &Row, received: Time, written_time: String, names_sensors: bool) -> Result<PastReading, Flaw> {
    row.check_width()?;
    let [pm10, pm25, tsp] = VALUES.map(|column| row.amount(column, &Quantity::DUST));
    let humidity = row.amount(HUMIDITY, &Quantity::PER_CENT)?.filter(|humidity| (0.0..=105.0).contains(humidity));
    Ok(PastReading {
        sensor: if names_sensors { row.required(SENSOR)? } else { ONLY_SENSOR }.to_owned(),
        written_time,
        reading: Reading { time: None, received, values: [pm10?, pm25?, tsp?], humidity },
    })
}
