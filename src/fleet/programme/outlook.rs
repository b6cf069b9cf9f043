//! A cycle of any day as a problem of its own, for planning ahead.

use super::{Agenda, phases};
use crate::calendar::DAY;
use crate::fleet::{Bans, Cycle, Shift, Slot, Time, Timetable};
use crate::planner::{Demand, Problem, Truck};
use crate::units::{Metres, Seconds};

pub(crate) struct Outlook {
    pub problem: Problem,
    pub timetable: Timetable,
    home_margin: Seconds,
    phases: Vec<f64>,
}

pub(crate) struct CycleWork {
    /// Its time zero is the start of the cycle.
    pub problem: Problem,
    /// For each demand, when its hours end.
    pub closes: Vec<Option<Seconds>>,
}

impl Outlook {
    pub fn new(problem: Problem, timetable: Timetable, home_margin: Seconds) -> Self {
        Self { phases: phases(&problem), problem, timetable, home_margin }
    }

    /// What the worker would plan at its start, with nothing left from earlier cycles.
    pub fn work_of(&self, slot: Slot) -> CycleWork {
        let (base, mut agenda) = (&self.problem, Agenda::new(Some(&self.timetable), slot.starts, false));
        let since_start = |time: Option<Time>| time.map(|time| time - slot.starts);
        let due = base.demands.iter().zip(&self.phases).filter_map(|(demand, &phase)| {
            let window = agenda.asks_for(demand, phase)?;
            let earliest = demand.earliest.into_iter().chain(since_start(window.opens)).reduce(Seconds::max);
            let latest = demand.latest.into_iter().chain(since_start(window.aim)).reduce(Seconds::min);
            let latest = latest.map(|latest| earliest.map_or(latest, |earliest| latest.max(earliest)));
            Some((Demand { earliest, latest, schedules: Vec::new(), ..demand.clone() }, since_start(window.closes)))
        });
        let (demands, closes) = due.unzip();
        let mut problem = Problem { demands, starts_at: None, ..base.clone() };
        let cycle = Cycle { number: 1, started: slot.starts, ..Cycle::default() };
        let hours = |truck: Option<&Truck>| {
            let shift = Shift::of(truck, &cycle, base, Some(&self.timetable), slot.starts);
            // The next cycle would take the trucks where they are, but the work is meant to be done by then.
            let ends = shift
                .ends
                .map(|ends| ends - self.home_margin)
                .into_iter()
                .chain((!slot.is_open_ended).then_some(slot.ends));
            let pauses = shift.pauses().filter(|pause| pause.end > slot.starts && pause.start < slot.starts + DAY);
            let pauses = pauses.map(|pause| pause.start - slot.starts..pause.end - slot.starts).collect();
            ((shift.starts - slot.starts).max(Seconds::ZERO), since_start(ends.reduce(Time::min)), pauses)
        };
        (_, problem.rules.until, problem.rules.pauses) = hours(None);
        problem.rules.until = problem.rules.until.filter(|_| base.trucks.is_empty());
        for (truck, listed) in problem.trucks.iter_mut().zip(&base.trucks) {
            let (ready, until, pauses) = hours(Some(listed));
            (truck.ready, truck.until, truck.pauses) = (ready, until, Some(pauses));
            truck.spare |= until.is_some_and(|until| until <= ready);
        }
        problem.rules.bans = Bans::around(slot.starts, base, Some(&self.timetable)).counted_from(slot.starts);
        problem.put_off_for_bans();
        CycleWork { problem, closes }
    }

    /// The length of the passes that the programme asks for on the day of `slot`, and that no cycle has.
    pub fn without_a_cycle(&self, slot: Slot) -> Metres {
        let mut agenda = Agenda::new(Some(&self.timetable), slot.starts, false);
        let demands = self.problem.demands.iter().zip(&self.phases);
        demands
            .map(|(demand, &phase)| self.problem.length_of_passes(demand) * agenda.lacking(demand, phase) as f64)
            .sum()
    }
}
