//! Plans the cycles of a whole period ahead, for the figures that a bid is made of.

mod figures;
mod fleet_size;
mod prices;

use std::time::Duration;

use itertools::Itertools;
use jiff::civil::Date;
use rustc_hash::FxHashMap;

pub(crate) use self::figures::{Figures, Totals};
pub(crate) use self::fleet_size::{FleetSizes, SizingError, compare_fleet_sizes};
pub(crate) use self::prices::{Cost, Prices};
use crate::fleet::{CycleWork, Outlook, Slot};
use crate::network::LinkId;
use crate::planner::{Direction, PlanError, Problem, Solved};
use crate::units::{Metres, Seconds};

/// The searches of one period take about this long together, unless the user gives each a time.
const TIME_FOR_ALL_SEARCHES: Duration = Duration::from_secs(60);
/// A search gains little after the longer of these, and its plan is of little use before the shorter.
const SEARCH_TIMES: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(2)];

/// Plans a problem within a time.
pub(crate) type Solver<'a> = dyn Fn(&Problem, Duration) -> Result<Solved, PlanError> + 'a;

/// The cycles of some days. Those with the same streets, trucks and hours are of one kind, and are planned once.
pub(crate) struct Period {
    pub cycles: Vec<Cycle>,
    pub days_off: Vec<Date>,
    /// The passes that the programme asks for, and that the timetable has no cycle for.
    pub without_a_cycle: Vec<(Date, Metres)>,
    /// The first cycle of each kind.
    kinds: Vec<Slot>,
}

pub(crate) struct Cycle {
    pub slot: Slot,
    /// Within its day, from 1.
    pub number: usize,
    pub kind: usize,
}

/// All in which two cycles' problems can differ. Times are in whole seconds.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    demands: Vec<(LinkId, Direction, u8, bool)>,
    times: Vec<Option<i64>>,
    for_programmes: u64,
}

impl Period {
    pub fn new(outlook: &Outlook, dates: impl Iterator<Item = Date>) -> Self {
        let mut period =
            Self { cycles: Vec::new(), days_off: Vec::new(), without_a_cycle: Vec::new(), kinds: Vec::new() };
        let mut known: FxHashMap<Likeness, usize> = FxHashMap::default();
        for date in dates {
            let slots = outlook.timetable.slots_on(date);
            for (number, &slot) in (1..).zip(&slots) {
                let kind = *known.entry(Likeness::of(&outlook.work_of(slot))).or_insert(period.kinds.len());
                period.kinds.extend((kind == period.kinds.len()).then_some(slot));
                period.cycles.push(Cycle { slot, number, kind });
            }
            match slots.first().map(|&slot| outlook.without_a_cycle(slot)) {
                Some(length) if length > Metres::ZERO => period.without_a_cycle.push((date, length)),
                Some(_) => {}
                None => period.days_off.push(date),
            }
        }
        period
    }

    pub fn number_of_kinds(&self) -> usize {
        self.kinds.len()
    }

    /// The time for each search, if every kind of cycle is planned this many times.
    pub fn usual_search_time(&self, rounds: u32) -> Duration {
        let searches = self.kinds.len().max(1) as u32 * rounds;
        (TIME_FOR_ALL_SEARCHES / searches).clamp(SEARCH_TIMES[0], SEARCH_TIMES[1])
    }

    /// Returns the figures of each kind of cycle.
    pub fn plan(&self, outlook: &Outlook, search_time: Duration, solver: &Solver) -> Result<Vec<Figures>, PlanError> {
        self.kinds.iter().map(|&slot| Figures::of(&outlook.work_of(slot), search_time, solver)).collect()
    }

    /// `figures` are those of each kind, and `owned` is the number of trucks that the fleet has, if it has a list.
    pub fn totals<'a>(cycles: impl IntoIterator<Item = &'a Cycle>, figures: &[Figures], owned: usize) -> Totals {
        let mut totals = Totals::default();
        for (_, of_a_day) in &cycles.into_iter().chunk_by(|cycle| cycle.slot.date) {
            totals.add_day(&of_a_day.map(|cycle| &figures[cycle.kind]).collect_vec(), owned);
        }
        totals
    }
}

impl Likeness {
    fn of(CycleWork { problem, closes, for_programmes }: &CycleWork) -> Self {
        let mut times: Vec<Option<Seconds>> = vec![problem.rules.until];
        for (demand, &closes) in problem.demands.iter().zip(closes) {
            times.extend([demand.earliest, demand.latest, closes]);
        }
        // An entry with no time ends each list, so that two lists cannot be taken for one.
        for truck in &problem.trucks {
            let pauses = problem.pauses_of(truck).iter().flat_map(|pause| [Some(pause.start), Some(pause.end)]);
            times.extend([Some(truck.ready), truck.until].into_iter().chain(pauses).chain([None]));
        }
        times.extend(problem.rules.pauses.iter().flat_map(|pause| [Some(pause.start), Some(pause.end)]).chain([None]));
        for ban in &problem.rules.bans {
            times.extend(ban.periods.iter().flat_map(|period| [Some(period.start), Some(period.end)]).chain([None]));
        }
        Self {
            demands: problem
                .demands
                .iter()
                .map(|due| (due.link, due.direction, due.count, due.trucks.is_some()))
                .collect(),
            times: times.into_iter().map(|time| time.map(|time| time.0.round() as i64)).collect(),
            for_programmes: for_programmes.0.to_bits(),
        }
    }
}
