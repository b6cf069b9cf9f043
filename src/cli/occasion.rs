//! How a command picks a day and a cycle of the programme.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use jiff::civil::{self, Date};
use jiff::tz::TimeZone;

use super::target::fleet_of;
use super::{Failure, note};
use crate::calendar::{Dates, ProgrammeName};
use crate::fleet::{Outlook, Slot, Time, Timetable};
use crate::formats::{Flaw, day_time, read_problem, seasons, weekdays};
use crate::planner::{Ban, Problem};
use crate::settings::{Config, CycleSetting};

/// Where the cycles' times come from.
#[derive(clap::Args)]
pub(super) struct Cycles {
    /// The cycles of a day, such as 06:00-10:00,12:00-16:00 [default: those of --config, or else one]
    #[arg(long, value_name = "TIMES", value_delimiter = ',', value_parser = |text: &str| CycleSetting::try_from(text.to_owned()))]
    timetable: Vec<CycleSetting>,
    /// The worker's configuration, for the fleet's timetable, time zone and breaks
    #[arg(long, short, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// The fleet's id, if the configuration has several fleets
    #[arg(long, value_name = "ID")]
    fleet: Option<String>,
    /// Take a named programme to be switched on, on all days or on some: warning, or warning=2027-01-10..2027-01-14
    #[arg(long, value_name = "NAME[=DATES]", value_parser = parse_programme)]
    programme: Vec<(ProgrammeName, Dates)>,
}

fn parse_programme(text: &str) -> Result<(ProgrammeName, Dates), String> {
    let (name, dates) = text.split_once('=').unwrap_or((text, "01-01..12-31"));
    Ok((name.parse()?, seasons::parse_dates(dates)?))
}

impl Cycles {
    /// Reads the problem, and pairs it with its timetable. With no `problem`, it reads that of the configured fleet.
    pub fn outlook(&self, problem: Option<&Path>) -> Result<Outlook, Failure> {
        let config = self.config.as_deref().map(Config::read).transpose()?;
        let fleet = config.as_ref().map(|config| fleet_of(config, self.fleet.as_deref())).transpose()?;
        let path = problem.or(fleet.map(|fleet| &*fleet.problem));
        let problem = read_problem(path.ok_or_else(|| Flaw::new("give a problem file, or --config FILE"))?)?;
        let policy = fleet.zip(config.as_ref()).map(|(fleet, config)| fleet.policy(config)).unwrap_or_default();
        let mut timetable = policy.timetable.clone().unwrap_or_else(|| Timetable::without_cycles(TimeZone::UTC));
        if !self.timetable.is_empty() {
            timetable.cycles = self.timetable.iter().map(|cycle| cycle.0).collect();
        } else if timetable.cycles.is_empty() {
            let first_hours = || problem.schedules().flat_map(|schedule| &schedule.hours).map(|hours| hours.from).min();
            let start = problem.starts_at.or_else(first_hours).unwrap_or(civil::time(6, 0, 0, 0));
            note(format_args!(
                "There is no timetable, so a day is taken to have one cycle, from {}",
                start.strftime("%H:%M")
            ));
            timetable.cycles.push(start.into());
        }
        for &(name, _) in &self.programme {
            problem.check_programme(name).map_err(|cause| Flaw::at("--programme", cause))?;
        }
        let mut outlook = Outlook::new(problem, timetable, &policy);
        outlook.programmes.clone_from(&self.programme);
        Ok(outlook)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "One cycle of the programme")]
pub(super) struct Occasion {
    /// Only what is due on this day: a date such as 2027-01-04, or the next such weekday [default: every street once]
    #[arg(long, value_parser = parse_day)]
    day: Option<Day>,
    /// The cycle of that day, by its number or its start [default: 1]
    #[arg(long, value_name = "N|TIME", requires = "day")]
    cycle: Option<String>,
    #[command(flatten)]
    cycles: Cycles,
}

pub(super) struct ChosenCycle {
    pub starts: Time,
    pub zone: TimeZone,
    pub date: Date,
    /// The cycle's hours in words, such as `06:00-10:00`.
    pub times: String,
}

impl Occasion {
    pub fn problem(&self, path: &Path) -> Result<Problem, Failure> {
        Ok(self.problem_and_cycle(path)?.0)
    }

    /// Returns the problem of the chosen cycle, and that cycle. Without `--day`, it returns the whole problem and no
    /// cycle.
    pub fn problem_and_cycle(&self, path: &Path) -> Result<(Problem, Option<ChosenCycle>), Failure> {
        let Some(day) = self.day else {
            if self.cycles.config.is_some() || !self.cycles.timetable.is_empty() || !self.cycles.programme.is_empty() {
                return Err(Flaw::new("a timetable or a programme matters only for one day; add --day").into());
            }
            let problem = read_problem(path)?;
            if problem.schedules().next().is_some() {
                note("Its streets have schedules, and all are taken as due once; --day and --cycle pick one cycle");
            }
            let bans = &problem.rules.bans;
            if bans.iter().any(|ban| ban.periods == [Ban::ALL_TIME]) && problem.starts_at.is_none() {
                note(
                    "It has bans and no time of day, so each is kept at all hours; --day and --timetable give the time",
                );
            } else if bans.iter().any(|ban| !ban.calendar.is_daily()) && problem.starts_at.is_some() {
                note("It has bans for certain days, and all are kept as if today were one of those; --day picks a day");
            }
            return Ok((problem, None));
        };
        let outlook = self.cycles.outlook(Some(path))?;
        let timetable = &outlook.timetable;
        let wanted = self.cycle.as_deref().unwrap_or("1");
        let date = day.date(timetable);
        if timetable.is_day_off(date) {
            let cause =
                format!("{} is one of the fleet's `days_off`, so nothing is due; pick another", date.strftime("%a %F"));
            return Err(Flaw::at("--day", cause).into());
        }
        let slots = timetable.slots_on(date);
        let by_start =
            || slots.iter().find(|slot| Some(local_time(timetable, slot.starts)) == day_time::parse_time(wanted));
        let slot = match wanted.parse::<usize>() {
            Ok(number) => number.checked_sub(1).and_then(|index| slots.get(index)),
            Err(_) => by_start(),
        };
        let known =
            || (1..).zip(&slots).map(|(number, &slot)| format!("{number} ({})", times(timetable, slot))).join(", ");
        let slot = *slot.ok_or_else(|| Flaw::at("--cycle", format_args!("that day's cycles are {}", known())))?;
        note(format_args!(
            "The cycle of {}, {}; time zero is its start",
            slot.date.strftime("%a %F"),
            times(timetable, slot)
        ));
        let cycle = ChosenCycle {
            starts: slot.starts,
            zone: timetable.zone.clone(),
            date: slot.date,
            times: times(timetable, slot),
        };
        Ok((outlook.work_of(slot).problem, Some(cycle)))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Day {
    On(Date),
    Weekday(civil::Weekday),
    FromToday(i8),
}

impl Day {
    /// Returns the date, looking ahead: a weekday means the next such day, which may be today.
    pub fn date(self, timetable: &Timetable) -> Date {
        self.counted_from(timetable.date_of(jiff::Timestamp::now().into()), civil::Weekday::until)
    }

    /// Returns the date, looking back: a weekday means the last such day, which may be today.
    pub fn looking_back_from(self, today: Date) -> Date {
        self.counted_from(today, |today, wanted| -today.since(wanted))
    }

    pub fn counted_from(self, today: Date, days_to: fn(civil::Weekday, civil::Weekday) -> i8) -> Date {
        let ahead = match self {
            Self::On(date) => return date,
            Self::Weekday(weekday) => days_to(today.weekday(), weekday),
            Self::FromToday(days) => days,
        };
        today.saturating_add(jiff::Span::new().days(ahead))
    }
}

pub(super) fn parse_day(text: &str) -> Result<Day, &'static str> {
    let date = text.parse().ok().filter(|date: &Date| (1971..9000).contains(&date.year())).map(Day::On);
    let relative = match text {
        "yesterday" => Some(Day::FromToday(-1)),
        "today" => Some(Day::FromToday(0)),
        "tomorrow" => Some(Day::FromToday(1)),
        _ => None,
    };
    date.or(relative)
        .or(weekdays::parse_day(text).map(Day::Weekday))
        .ok_or("write a date such as 2027-01-04, a weekday, yesterday, today or tomorrow")
}

fn local_time(timetable: &Timetable, moment: Time) -> civil::Time {
    timetable.zone.to_datetime(moment.timestamp()).time()
}

/// Writes a cycle's hours, such as `06:00-10:00`, or `from 06:00` if it has no end.
pub(super) fn times(timetable: &Timetable, slot: Slot) -> String {
    let [start, end] = [slot.starts, slot.ends].map(|moment| local_time(timetable, moment).strftime("%H:%M"));
    if slot.is_open_ended { format!("from {start}") } else { format!("{start}-{end}") }
}
