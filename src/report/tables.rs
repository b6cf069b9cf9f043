//! The tables of a report, which are the same in every format.

use std::borrow::Cow;

use itertools::Itertools;
use jiff::civil::{Date, DateTime};
use serde::Deserialize;
use strum::IntoStaticStr;

use super::Report;
use super::curves::{Quarter, quarters_of};
use super::tally::{Speeding, SpeedingKey, Sums, Tally, TruckSums, is_weather, was_in_time};
use super::truck_day::{TruckDay, total_time};
use crate::formats::json::rounded;
use crate::units::Metres;
use crate::wire::v1::{self, AskedBy, LateReason, StreetStatus, record_entry::What};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, IntoStaticStr, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Table {
    Days,
    Trucks,
    Alerts,
    Speeding,
    Streets,
    Refills,
    /// What each truck really did on each day
    TruckDays,
    /// The long stops, and the gaps in tracking
    Stops,
    /// The work of the named programmes, which is paid apart
    Programmes,
    /// Who ordered what, and through what
    Orders,
    /// Each dust sensor's mean for each quarter of an hour
    Readings,
    #[default]
    Passes,
}

pub(super) enum Cell<'a> {
    Empty,
    Text(Cow<'a, str>),
    /// A number, and how many decimals it is shown with.
    Number(f64, u8),
    Day(Date),
    Time(DateTime),
}

use Cell::{Day, Empty, Time};

fn text<'a>(text: impl Into<Cow<'a, str>>) -> Cell<'a> {
    Some(text.into()).filter(|text| !text.is_empty()).map_or(Empty, Cell::Text)
}

fn number<'a>(value: f64, decimals: u8) -> Cell<'a> {
    Cell::Number(rounded(value, decimals.into()), decimals)
}

fn km<'a>(length: Metres) -> Cell<'a> {
    number(length.km(), 2)
}

impl Cell<'_> {
    pub fn show(&self) -> Cow<'_, str> {
        match self {
            Empty => "".into(),
            Self::Text(text) => Cow::Borrowed(text),
            Self::Number(value, decimals) => format!("{value:.*}", usize::from(*decimals)).into(),
            Day(day) => day.to_string().into(),
            Time(time) => time.strftime("%F %T").to_string().into(),
        }
    }
}

/// The columns that the tables of days and of streets both begin with. [`work_cells`] has the same order.
const WORK_COLUMNS: [&str; 10] = [
    "due_km",
    "sprayed_km",
    "confirmed_km",
    "inferred_km",
    "for_alerts_km",
    "missed_km",
    "made_up_km",
    "open_km",
    "speeding_km",
    "water_l",
];
/// These columns come last, so that those before them are where other programs expect them.
const TRAILING_COLUMNS: [&str; 6] =
    ["unproved_km", "prevented_km", "due_m2", "sprayed_m2", "litres_per_m2", "for_programmes_km"];
/// The columns that the table of days has and the table of streets does not.
const COUNT_COLUMNS: [&str; 3] = ["cycles", "alerts", "alerts_in_time"];

fn work_cells<'a>(sums: &Sums) -> impl Iterator<Item = Cell<'a>> + use<'a> {
    let Sums { due, confirmed, inferred, for_alerts, made_up, open, speeding, water, .. } = *sums;
    let lengths = [due, sums.sprayed(), confirmed, inferred, for_alerts, sums.missed(), made_up, open, speeding];
    lengths.into_iter().map(km).chain([number(water.0, 0)])
}

fn trailing_cells<'a>(sums: &Sums) -> [Cell<'a>; 6] {
    let for_programmes = if sums.for_programmes > Metres::ZERO { km(sums.for_programmes) } else { Empty };
    [km(sums.unproved), km(sums.prevented()), area(sums.due_area), area(sums.sprayed_area), dose(sums), for_programmes]
}

fn area<'a>(square_metres: Option<f64>) -> Cell<'a> {
    square_metres.map_or(Empty, |area| number(area, 0))
}

fn dose<'a>(sums: &Sums) -> Cell<'a> {
    sums.dose().map_or(Empty, |dose| number(dose, 3))
}

fn count_cells<'a>(sums: &Sums) -> [Cell<'a>; 3] {
    [sums.cycles, sums.alerts, sums.alerts_in_time].map(|count| number(count as f64, 0))
}

impl Table {
    /// The tables that are made from a [`Tally`]. The passes and the readings are not kept, and are written as they are
    /// read.
    pub(super) const SUMMED: [Self; 10] = [
        Self::Days,
        Self::Trucks,
        Self::TruckDays,
        Self::Alerts,
        Self::Speeding,
        Self::Streets,
        Self::Refills,
        Self::Stops,
        Self::Programmes,
        Self::Orders,
    ];

    fn columns(self) -> Vec<&'static str> {
        let words = |words: &'static str| words.split(' ').collect();
        match self {
            Self::Days => [&["day"][..], &WORK_COLUMNS, &COUNT_COLUMNS, &["reasons"], &TRAILING_COLUMNS].concat(),
            Self::Streets => [&["street"][..], &WORK_COLUMNS, &["reasons"], &TRAILING_COLUMNS].concat(),
            Self::Trucks => words(
                "truck plate sprayed_km confirmed_km inferred_km speeding_km water_l refills filled_l unproved_km \
                 sprayed_m2 litres_per_m2",
            ),
            Self::Alerts => words(
                "raised alert name street severity window_ends last_arrival result in_time reason trucks length_m \
                 sprayed_m not_sprayed note photo",
            ),
            Self::Speeding => words("day truck plate street speeding_km top_speed_kmh"),
            Self::TruckDays => words(
                "day truck plate driven_km really_sprayed_km credited_km hours_out long_stops stopped_min gaps unheard_min",
            ),
            Self::Programmes => words(
                "programme day due_km sprayed_km confirmed_km inferred_km unproved_km missed_km prevented_km open_km water_l \
                 reasons",
            ),
            Self::Orders => words("time by through order order_code subject order_id"),
            Self::Readings => words("time sensor substance mean_ug_m3 background_ug_m3"),
            Self::Stops => words("time until truck plate kind minutes"),
            Self::Refills => words("time truck plate water_point filled_l"),
            Self::Passes => {
                words("time cycle street link result reason asked_by truck plate length_m water_l speed_kmh area_m2")
            }
        }
    }
}

impl Report {
    pub(super) fn name_of(&self, table: Table) -> &str {
        self.language.word("report", table.into())
    }

    pub(super) fn headings(&self, table: Table) -> Vec<String> {
        table.columns().into_iter().map(|column| self.language.say("column", column, &[&self.zone_name()])).collect()
    }

    /// The summed tables. Those of the programmes and of the orders are left out if they would be empty.
    pub(super) fn summed_tables(tally: &Tally) -> impl Iterator<Item = Table> {
        Table::SUMMED.into_iter().filter(|table| match table {
            Table::Programmes => !tally.programmes.is_empty(),
            Table::Orders => !tally.orders.is_empty(),
            _ => true,
        })
    }

    /// The figures of all days together, each with its heading.
    pub(super) fn totals(&self, tally: &Tally) -> impl Iterator<Item = (String, Cell<'static>)> {
        let cells = work_cells(&tally.all).chain(count_cells(&tally.all)).chain([self.reasons(&tally.all)]);
        self.headings(Table::Days).into_iter().skip(1).zip(cells.chain(trailing_cells(&tally.all)))
    }

    pub(super) fn rows<'a>(&'a self, table: Table, tally: &'a Tally) -> Vec<Vec<Cell<'a>>> {
        let alerts_and_refills = tally.alerts_and_refills.iter();
        match table {
            Table::Passes | Table::Readings => Vec::new(),
            Table::Days => {
                let row = |(&day, sums)| {
                    let cells = [Day(day)].into_iter().chain(work_cells(sums)).chain(count_cells(sums));
                    cells.chain([self.reasons(sums)]).chain(trailing_cells(sums)).collect()
                };
                tally.days.iter().map(row).collect()
            }
            Table::Streets => {
                let row = |(name, sums): (&'a String, _)| {
                    [self.street(name)]
                        .into_iter()
                        .chain(work_cells(sums))
                        .chain([self.reasons(sums)])
                        .chain(trailing_cells(sums))
                        .collect()
                };
                tally.streets.iter().map(row).collect()
            }
            Table::Trucks => {
                let rows = tally.trucks.iter().map(|(id, TruckSums { sums, plates })| {
                    let lengths = [sums.sprayed(), sums.confirmed, sums.inferred, sums.speeding].map(km);
                    let water = [sums.water.0, sums.refills as f64, sums.filled.0].map(|amount| number(amount, 0));
                    let names = [text(id), text(plates.iter().join(", "))];
                    names
                        .into_iter()
                        .chain(lengths)
                        .chain(water)
                        .chain([km(sums.unproved), area(sums.sprayed_area), dose(sums)])
                        .collect()
                });
                rows.collect()
            }
            Table::Speeding => {
                let rows = tally.speeding.iter().map(|(key, &Speeding { length, top_speed })| {
                    let SpeedingKey { day, truck, plate, street } = key;
                    vec![Day(*day), text(truck), text(plate), self.street(street), km(length), number(top_speed.0, 0)]
                });
                rows.collect()
            }
            Table::TruckDays => tally.truck_days.iter().map(|(key, day)| truck_day_row(key, day, tally)).collect(),
            Table::Stops => {
                tally.truck_days.iter().flat_map(|((_, truck), day)| self.stop_rows(truck, day, tally)).collect()
            }
            Table::Programmes => {
                let row = |((name, day), sums): (&'a (String, Date), &Sums)| {
                    let made = [sums.due, sums.sprayed(), sums.confirmed, sums.inferred, sums.unproved];
                    let lengths = made.into_iter().chain([sums.missed(), sums.prevented(), sums.open]).map(km);
                    [text(name), Day(*day)]
                        .into_iter()
                        .chain(lengths)
                        .chain([number(sums.water.0, 0), self.reasons(sums)])
                        .collect()
                };
                tally.programmes.iter().map(row).collect()
            }
            Table::Alerts => alerts_and_refills.filter_map(|entry| self.alert_row(entry)).collect(),
            Table::Orders => tally.orders.iter().filter_map(|entry| self.order_row(entry)).collect(),
            Table::Refills => alerts_and_refills.filter_map(|entry| self.refill_row(entry)).collect(),
        }
    }

    /// Returns the row of a pass, whether it was made or not, or `None` for an entry of another kind.
    pub(super) fn pass_row<'a>(&'a self, entry: &'a v1::RecordEntry) -> Option<[Cell<'a>; 13]> {
        let (name, link, length, reason, truck) = match entry.what.as_ref()? {
            What::Pass(pass) | What::Unproved(pass) => {
                let reason =
                    if entry.is_correction { text(self.language.word("report", "proved_late")) } else { Empty };
                (&pass.name, &pass.link, pass.length_m, reason, Some(&pass.truck))
            }
            What::Miss(miss) | What::Due(miss) => {
                (&miss.name, &miss.link, miss.length_m, text(self.status(miss.reason())), None)
            }
            What::Refill(_)
            | What::Alert(_)
            | What::CycleStart(_)
            | What::Activity(_)
            | What::Order(_)
            | What::Readings(_) => return None,
        };
        let word = |key| text(self.language.word("report", key));
        Some([
            Time(self.local(entry.time)),
            number(entry.cycle as f64, 0),
            text(name),
            text(link),
            word(result_of(entry)?),
            reason,
            text(self.language.say("report", asked_by(entry), &[&entry.programme])),
            truck.map_or(Empty, text),
            text(&entry.plate),
            number(length, 1),
            truck.map_or(Empty, |_| number(entry.water_l, 1)),
            entry.speed_kmh.map_or(Empty, |speed| number(speed, 1)),
            entry.area_m2.map_or(Empty, |area| number(area, 1)),
        ])
    }

    /// Returns a row for each quarter of an hour in a sensor's entry, and none for an entry of another kind.
    pub(super) fn reading_rows<'a>(&self, entry: &'a v1::RecordEntry) -> Vec<[Cell<'a>; 5]> {
        let Some(What::Readings(curve)) = &entry.what else { return Vec::new() };
        let row = |quarter: Quarter| {
            let background = quarter.background.map_or(Empty, |level| number(level, 0));
            let time = Time(self.local(Some(quarter.begins.into())));
            [time, text(&curve.sensor), text(&curve.substance), number(quarter.mean, 0), background]
        };
        quarters_of(entry, curve).map(row).collect()
    }

    fn alert_row<'a>(&'a self, entry: &'a v1::RecordEntry) -> Option<Vec<Cell<'a>>> {
        let Some(What::Alert(alert)) = &entry.what else { return None };
        let language = self.language;
        let late = Some(alert.late_reason()).filter(|&reason| reason != LateReason::Unspecified);
        let status = self.status(alert.status());
        Some(vec![
            Time(self.local(entry.time)),
            text(&alert.id),
            text(&alert.name),
            match alert.near_street.as_str() {
                "" => text(&alert.street),
                near => text(language.say("turn", "unnamed_near", &[&near])),
            },
            alert.severity.map_or(Empty, |severity| number(severity, 1)),
            Time(self.local(alert.due)),
            alert.last_arrival.map_or(Empty, |_| Time(self.local(alert.last_arrival))),
            if alert.is_final { text(status) } else { text(language.say("report", "still_open", &[&status])) },
            was_in_time(alert).map_or(Empty, |was| text(language.word("report", if was { "yes" } else { "no" }))),
            late.map_or(Empty, |reason| text(language.say("late", &reason.word(), &[]))),
            text(alert.trucks.join(", ")),
            number(alert.length_m, 0),
            alert.sprayed_m.map_or(Empty, |sprayed| number(sprayed, 0)),
            text(self.unsprayed(alert)),
            text(&alert.note),
            text(&alert.photo),
        ])
    }

    /// How much of an alert was not sprayed, and why.
    fn unsprayed(&self, alert: &v1::AlertSummary) -> String {
        let longest_first = alert.unsprayed_m.iter().sorted_by(|a, b| b.1.total_cmp(a.1).then(a.0.cmp(b.0)));
        let part = |(reason, metres): (&String, &f64)| {
            format!("{} {}", self.language.say("status", reason, &[]), self.language.say("unit", "m", &[metres]))
        };
        longest_first.map(part).join("; ")
    }

    fn stop_rows<'a>(&'a self, truck: &'a str, day: &'a TruckDay, tally: &Tally) -> Vec<Vec<Cell<'a>>> {
        let stops = day.stops.iter().cloned().map(|times| ("stop", times));
        let gaps = tally.gaps_of(truck, day).into_iter().map(|times| ("gap", times));
        let in_order = stops.chain(gaps).sorted_by(|a, b| a.1.start.0.total_cmp(&b.1.start.0));
        let rows = in_order.map(|(kind, times)| {
            let [from, until] = [times.start, times.end].map(|time| Time(self.local(Some(time.into()))));
            let minutes = number((times.end - times.start).minutes(), 0);
            vec![from, until, text(truck), text(&day.plate), text(self.language.word("report", kind)), minutes]
        });
        rows.collect()
    }

    fn refill_row<'a>(&self, entry: &'a v1::RecordEntry) -> Option<Vec<Cell<'a>>> {
        let Some(What::Refill(v1::RefillMade { truck, water_point, .. })) = &entry.what else { return None };
        Some(vec![
            Time(self.local(entry.time)),
            text(truck),
            text(&entry.plate),
            text(water_point),
            number(entry.water_l, 0),
        ])
    }

    fn order_row<'a>(&'a self, entry: &'a v1::RecordEntry) -> Option<Vec<Cell<'a>>> {
        let Some(What::Order(v1::OrderGiven { by, through, code, subject, id })) = &entry.what else { return None };
        let language = self.language;
        let named = if code == "held" { language.word("hold", subject) } else { subject };
        // `word` returns the key itself if it has no entry, and only commands have one under `done`.
        let is_a_command = language.word("done", code) != code;
        Some(vec![
            Time(self.local(entry.time)),
            text(if by.is_empty() { language.word("order", "nobody") } else { by }),
            text(language.word("order", through)),
            text(language.say(if is_a_command { "done" } else { "order" }, code, &[&named])),
            text(code),
            text(subject),
            text(id),
        ])
    }

    fn street<'a>(&'a self, name: &'a str) -> Cell<'a> {
        text(if name.is_empty() { self.language.word("turn", "no_name") } else { name })
    }

    fn status(&self, status: StreetStatus) -> String {
        self.language.say("status", &status.word(), &[])
    }

    /// Lists how much was missed for each reason, the longest first.
    fn reasons(&self, sums: &Sums) -> Cell<'static> {
        let longest_first = sums.failures().sorted_by(|a, b| b.1.0.total_cmp(&a.1.0));
        let length = |length: &Metres| self.language.say("unit", "km", &[&km(*length).show()]);
        text(longest_first.map(|(reason, metres)| format!("{} {}", self.status(reason), length(&metres))).join("; "))
    }
}

fn truck_day_row<'a>((date, truck): &'a (Date, String), day: &'a TruckDay, tally: &Tally) -> Vec<Cell<'a>> {
    let gaps = tally.gaps_of(truck, day);
    vec![
        Day(*date),
        text(truck),
        text(&day.plate),
        km(day.driven),
        km(day.sprayed),
        km(day.credited),
        number(day.out.minutes() / 60.0, 2),
        number(day.stops.len() as f64, 0),
        number(total_time(&day.stops).minutes(), 0),
        number(gaps.len() as f64, 0),
        number(total_time(&gaps).minutes(), 0),
    ]
}

/// The code for what has become of a pass.
pub(super) fn result_of(entry: &v1::RecordEntry) -> Option<&'static str> {
    match entry.what.as_ref()? {
        What::Pass(pass) => Some(if pass.confirmed { "confirmed" } else { "inferred" }),
        What::Unproved(_) => Some("unproved"),
        What::Miss(miss) => Some(if is_weather(miss.reason()) { "prevented" } else { "missed" }),
        What::Due(_) => Some("due"),
        What::Refill(_)
        | What::Alert(_)
        | What::CycleStart(_)
        | What::Activity(_)
        | What::Order(_)
        | What::Readings(_) => None,
    }
}

pub(super) fn asked_by(entry: &v1::RecordEntry) -> &'static str {
    match entry.asked_by() {
        AskedBy::List | AskedBy::Unspecified => "list",
        AskedBy::Arrears => "arrears",
        AskedBy::Alert => "alert",
        AskedBy::Programme => "programme",
    }
}
