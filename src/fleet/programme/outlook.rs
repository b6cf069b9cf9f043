//! A cycle of any day as a problem of its own, for planning ahead.

use std::collections::BTreeSet;

use super::{Agenda, Window, phases};
use crate::calendar::{DAY, Dates, ProgrammeName};
use crate::fleet::{Bans, Cycle, Policy, Shift, Slot, Time, Timetable};
use crate::planner::{Demand, Problem, Truck};
use crate::units::{Metres, Seconds};

#[derive(Clone)]
pub(crate) struct Outlook {
    pub problem: Problem,
    pub timetable: Timetable,
    /// The named programmes that are taken to be switched on, and when.
    pub programmes: Vec<(ProgrammeName, Dates)>,
    /// How long a refill at a depot takes.
    pub refill: Seconds,
    home_margin: Seconds,
    takes_over_pinned: bool,
    phases: Vec<f64>,
}

pub(crate) struct CycleWork {
    /// Its time zero is the start of the cycle.
    pub problem: Problem,
    /// For each demand, when its hours end.
    pub closes: Vec<Option<Seconds>>,
    /// The length of those passes that named programmes have added.
    pub for_programmes: Metres,
}

impl Outlook {
    pub fn new(problem: Problem, timetable: Timetable, policy: &Policy) -> Self {
        Self {
            phases: phases(&problem),
            programmes: Vec::new(),
            refill: policy.refill,
            home_margin: policy.home_margin,
            takes_over_pinned: policy.takes_over_pinned,
            problem,
            timetable,
        }
    }

    /// What the worker would plan at its start, with nothing left from earlier cycles.
    pub fn work_of(&self, slot: Slot) -> CycleWork {
        let base = &self.problem;
        let mut agenda = Agenda::new(Some(&self.timetable), slot.starts, false);
        let switched_on = self.programmes.iter().filter(|(_, dates)| dates.contains(slot.date));
        let switched_on: BTreeSet<ProgrammeName> = switched_on.map(|&(name, _)| name).collect();
        let empty = Problem { demands: Vec::new(), starts_at: None, ..base.clone() };
        let mut work = CycleWork { problem: empty, closes: Vec::new(), for_programmes: Metres::ZERO };
        for (demand, &phase) in base.demands.iter().zip(&self.phases) {
            let routine = agenda.asks_for(demand, phase);
            let added: Vec<Window> = switched_on.iter().flat_map(|&name| agenda.adds(name, demand, phase)).collect();
            let Some(window) = routine.or(added.first().copied()) else { continue };
            let rounds = usize::from(routine.is_some()) + added.len();
            work.problem.demands.push(in_its_window(demand, window, rounds, slot.starts));
            work.closes.push(window.closes.map(|closes| closes - slot.starts));
            work.for_programmes += base.length_of_passes(demand) * added.len() as f64;
        }
        self.set_hours(&mut work.problem, slot);
        self.relieve_trucks_on_leave(&mut work.problem, slot);
        work.problem.rules.bans = Bans::around(slot.starts, base, Some(&self.timetable)).counted_from(slot.starts);
        work.problem.put_off_for_bans();
        work
    }

    fn set_hours(&self, problem: &mut Problem, slot: Slot) {
        let base = &self.problem;
        let since_start = |time: Option<Time>| time.map(|time| time - slot.starts);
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
    }

    fn relieve_trucks_on_leave(&self, problem: &mut Problem, slot: Slot) {
        let on_leave = self.problem.trucks.iter().filter(|truck| truck.days_off.contains(slot.date));
        let on_leave: BTreeSet<&String> = on_leave.map(|truck| &truck.id).collect();
        for demand in problem.demands.iter_mut().filter(|_| self.takes_over_pinned) {
            demand.trucks.take_if(|pinned_to| pinned_to.iter().all(|truck| on_leave.contains(truck)));
        }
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

/// A listed street as the demand of one cycle, which has it `rounds` times.
fn in_its_window(listed: &Demand, window: Window, rounds: usize, cycle_starts: Time) -> Demand {
    let since_start = |time: Option<Time>| time.map(|time| time - cycle_starts);
    let earliest = listed.earliest.into_iter().chain(since_start(window.opens)).reduce(Seconds::max);
    let latest = listed.latest.into_iter().chain(since_start(window.aim)).reduce(Seconds::min);
    Demand {
        count: (usize::from(listed.count) * rounds).min(Demand::MOST_PASSES.into()) as u8,
        earliest,
        latest: latest.map(|latest| earliest.map_or(latest, |earliest| latest.max(earliest))),
        schedules: Vec::new(),
        is_in_every_cycle: false,
        no_spray_hours: Vec::new(),
        ..listed.clone()
    }
}
