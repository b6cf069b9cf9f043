//! Carries on from a stored state.

use super::{Dispatcher, State, router};
use crate::fleet::truck::{Absence, Truck};
use crate::fleet::{Cause, RouteOrder, Time};

impl State {
    pub fn open_alerts(&self) -> impl Iterator<Item = &str> {
        self.alerts.open.keys().map(String::as_str)
    }
}

impl Dispatcher {
    pub fn state(&self) -> &State {
        &self.state
    }

    /// `state` must be of a district with the same streets and depots. Its trucks and its timetable
    /// may have changed.
    pub fn resume(&mut self, mut state: State, now: Time) {
        if state.closed != self.state.closed {
            self.router = router(&self.district, &state.closed);
        }
        // The search that was under way is lost, and what it was for has its time anew.
        state.need = [state.in_hand.take(), state.need.take()]
            .into_iter()
            .flatten()
            .reduce(|first, second| first.merge(Some(second)));
        if let Some(need) = &mut state.need {
            let is_only_a_cycle = need.causes == [Cause::Cycle];
            need.deadline = need.not_before.max(now)
                + if is_only_a_cycle { self.policy.plan_deadline } else { self.policy.replan_deadline };
        }
        state.next_cycle = match &self.policy.timetable {
            Some(timetable) => state.next_cycle.filter(|&missed| missed <= now).or_else(|| timetable.next_after(now)),
            None => (state.ledger.cycle.number == 0).then_some(now),
        };
        (self.state, self.running) = (state, None);
        self.effects.clear();
        self.follow_roster(now);
    }

    fn follow_roster(&mut self, now: Time) {
        let district = self.district.clone();
        let listed = &district.problem.trucks;
        for truck in listed {
            match self.find_truck(&truck.id) {
                Ok(known) => self.state.trucks[known].refit(truck, &district),
                Err(_) => self.state.trucks.push(Truck::new(truck, &district, now)),
            }
        }
        for index in 0..self.state.trucks.len() {
            if !listed.is_empty() && listed.iter().all(|truck| truck.id != self.state.trucks[index].id) {
                self.withdraw(index, Absence::TakenOut, now);
            }
        }
    }

    /// The route of each truck that has had one.
    pub fn routes(&self) -> impl Iterator<Item = RouteOrder> {
        self.state.trucks.iter().filter(|truck| truck.sent.version > 0).map(|truck| truck.order(&self.district))
    }
}
