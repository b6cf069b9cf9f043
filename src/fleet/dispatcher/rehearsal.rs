//! Tries a command on a copy of the fleet, so that a dispatcher can see what it would do.

use super::Dispatcher;
use crate::fleet::{Command, Effect, PlanRequest, Refusal, Status, Time};
use crate::planner::{Answer, Planner};

/// A plan is made again if it has shown that it needs a spare truck or an idle one, and each of those happens once.
const MOST_PLANS: usize = 4;

/// A copy of the fleet that has been given the command. Nothing that it does is sent or stored.
pub(crate) struct Rehearsal {
    copy: Dispatcher,
    before: Status,
}

pub(crate) struct Forecast {
    pub before: Status,
    pub after: Status,
}

impl Dispatcher {
    pub fn rehearse(&self, command: &Command, now: Time) -> Result<Rehearsal, Refusal> {
        if self.is_catching_up {
            return Err(Refusal::CatchingUp);
        }
        if self.state.planning.is_making_a_cycle() {
            return Err(Refusal::Busy);
        }
        let mut copy = self.clone();
        // The answer to a search that is under way will reach only the real fleet.
        copy.state.planning.restart(&copy.context.policy, now);
        // The real plan waits for a truck's place to be sure, and the forecast is of what happens then.
        copy.state.roster.iter_mut().for_each(|truck| truck.trust_its_place());
        copy.handle_command(command, now)?;
        Ok(Rehearsal { copy, before: self.status(now) })
    }
}

impl Rehearsal {
    /// `planner` is a copy of the fleet's. Returns `None` if `solve` finds no plan.
    pub fn run(
        mut self,
        mut planner: Planner,
        solve: impl Fn(&PlanRequest, &Planner) -> Option<Answer>,
    ) -> Option<Forecast> {
        let now = self.before.time;
        for _ in 0..=MOST_PLANS {
            let mut request = None;
            for effect in self.copy.take_effects(now) {
                match effect {
                    Effect::Tell(changes) => planner.apply(changes),
                    Effect::Plan(asked) => request = Some(asked),
                    _ => {}
                }
            }
            let Some(request) = request else {
                return Some(Forecast { before: self.before, after: self.copy.status(now) });
            };
            self.copy.handle_plan(Some(&solve(&request, &planner)?), now);
        }
        None
    }
}
