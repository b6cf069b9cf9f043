//! A truck's assignment: the route that it is on, and how much of it is behind it.

use serde::{Deserialize, Serialize};

use super::former_route::FormerRoute;
use crate::fleet::itinerary::Itinerary;
use crate::fleet::{Context, Leg, Refill, Shift, Time, WayOut};
use crate::network::ArcId;
use crate::units::{Metres, Seconds};

/// This near the end of its route, no fix can tell a truck from one that has arrived.
pub(super) const NEAR_THE_END: Metres = Metres(45.0);
/// A truck that stands this near a planned stop, along its route, stands there.
const AT_A_STOP: Metres = Metres(60.0);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct Trip {
    pub(super) route: Itinerary,
    /// When the truck was first due to leave. Its working time counts from then.
    pub set_out: Time,
    /// The terminal was sent the steps from this one on; earlier ones are kept until they are judged.
    pub(super) first_sent: usize,
    /// The steps before this one have been judged sprayed or missed.
    pub(super) judged: usize,
    pub(super) off_route_since: Option<Time>,
    pub(super) near_the_end_since: Option<Time>,
    /// Whether the next plan has to send a new route even if it has the same streets.
    pub is_outdated: bool,
    /// The version of an earlier route that has exactly the same steps, apart from their spray and their times.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) way_of: Option<u64>,
    /// Whether the terminal has missed the last route for good. The trip then stands for the route that the driver has.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_fallback: bool,
}

impl Trip {
    pub(super) fn new(legs: Vec<Leg>, set_out: Time) -> Self {
        Self { route: legs.into(), set_out, ..Self::default() }
    }

    /// The trip of a truck that has missed the route of `missed`, and drives on along the one that it `held`.
    pub(super) fn fallback(held: &FormerRoute, missed: Option<&Self>, now: Time) -> Self {
        // The streets that the missed route took from the truck belong to others now.
        let trimmed = |leg: &Leg| {
            let spray = leg.spray && missed.is_some_and(|trip| trip.route.sprays(leg.arc));
            Leg { spray, urgent: leg.urgent && spray, ..*leg }
        };
        let legs: Vec<Leg> = held.route.legs().iter().map(trimmed).collect();
        let reached = held.progress.map_or(0, |(step, _)| step).min(legs.len() - 1);
        Self {
            judged: reached,
            first_sent: reached,
            way_of: Some(held.version),
            is_fallback: true,
            is_outdated: true,
            ..Self::new(legs, missed.map_or(now, |trip| trip.set_out.min(now)))
        }
    }

    pub(super) fn legs(&self) -> &[Leg] {
        self.route.legs()
    }

    /// The steps that its terminal has.
    pub(super) fn legs_sent(&self) -> &[Leg] {
        let abandoned = self.legs().iter().rposition(|leg| leg.way_out == Some(WayOut::Abandoned));
        &self.legs()[self.first_sent.max(abandoned.map_or(0, |step| step + 1))..]
    }

    pub(super) fn departure(&self) -> Time {
        self.legs().first().map_or(self.set_out, |first| first.enter)
    }

    /// The steps that are yet to be driven, or whose spraying is not judged yet.
    pub(super) fn open_legs(&self) -> &[Leg] {
        &self.legs()[self.judged..]
    }

    pub(super) fn distance_left(&self, (step, offset): (usize, Metres)) -> Metres {
        self.route.length() - self.route.distance(step, offset)
    }

    /// Whether there is more to spray than noise could hide. Off the route, the step that it left does not count.
    pub(super) fn has_work_after(&self, progress: Option<(usize, Metres)>) -> bool {
        let (step, offset) = progress.unwrap_or((self.judged + 1, Metres::ZERO));
        let ahead = self.legs().get(step..).unwrap_or_default();
        let done = ahead.first().filter(|leg| leg.spray).map_or(Metres::ZERO, |_| offset);
        ahead.iter().filter(|leg| leg.spray).map(|leg| leg.length).sum::<Metres>() - done > NEAR_THE_END
    }

    /// How far behind its plan a truck is that was at this point at `time`.
    pub(super) fn delay(&self, (step, offset): (usize, Metres), time: Time, shift: &Shift) -> Seconds {
        let delay = shift.span(self.legs()[step].enter, time) - self.legs()[step].time_to(offset);
        // A truck that is early before a wait is not early after it. Noise may put one that waits a little beyond.
        let first = self.steps_around((step, offset)).next().map_or(step, |around| around.min(step));
        let waits = || step == 0 || self.legs()[first..].iter().any(|leg| leg.wait.is_some() && leg.enter > time);
        if delay < Seconds::ZERO && waits() { Seconds::ZERO } else { delay }
    }

    /// The steps that begin at this point or just around it.
    fn steps_around(&self, (step, offset): (usize, Metres)) -> impl Iterator<Item = usize> {
        let here = self.route.distance(step, offset);
        let near = self.route.steps_between(here - AT_A_STOP, here + AT_A_STOP);
        near.filter(move |&step| self.route.distance(step, Metres::ZERO) >= here - AT_A_STOP)
    }

    /// Whether the route has a truck wait around this point, at `time`.
    pub(super) fn is_waiting(&self, progress: (usize, Metres), time: Time) -> bool {
        self.steps_around(progress).map(|step| &self.legs()[step]).any(|leg| leg.wait.is_some() && leg.enter > time)
    }

    /// The step before which the route has a truck refill around this point.
    pub(super) fn refill_around(&self, progress: (usize, Metres)) -> Option<usize> {
        self.steps_around(progress).find(|&step| self.legs()[step].refill.is_some())
    }

    /// When a truck that is `delay` behind its plan is done.
    pub(super) fn finish(&self, delay: Seconds, shift: &Shift) -> Option<Time> {
        let last = self.legs().last()?;
        let last_refill = last.last_refill.map_or(Seconds::ZERO, |refill| refill.takes);
        Some(shift.after(last.enter, delay + last.duration + last_refill))
    }

    /// Marks the steps before `step` as judged, and returns those of them that were not judged before.
    pub(super) fn judge_up_to(&mut self, step: usize) -> &[Leg] {
        let first = self.judged;
        self.judged = first.max(step);
        &self.legs()[first..self.judged]
    }

    /// Marks the step in which a pass along `arc` was made. That is the last uncredited step that sprays the arc, up to
    /// the one that the truck is on.
    pub(super) fn mark_credited(&mut self, arc: ArcId, here: Option<usize>) {
        let so_far = self.route.steps_on(arc).take_while(|&step| step <= here.unwrap_or(self.judged));
        let made_in = so_far.filter(|&step| self.legs()[step].is_to_be_credited()).last();
        let mut steps = 0..;
        self.amend(|leg| leg.is_credited |= steps.next() == made_in);
    }

    pub(super) fn mark_refilled(&mut self, step: usize) {
        let mut steps = 0..;
        self.amend(|leg| {
            if steps.next() == Some(step) {
                leg.refill.iter_mut().for_each(|refill| refill.is_done = true);
            }
        });
    }

    /// Gives the steps ahead the times that they are now expected to take. The terminal is not told.
    /// `here` is the step that the truck is on, and `at_refill` the one whose refill it stands at. `factor` is its pace.
    pub(super) fn retime(
        &mut self,
        here: Option<usize>,
        at_refill: Option<usize>,
        factor: f64,
        shift: &Shift,
        context: &Context,
    ) {
        let Context { district, estimate, .. } = context;
        let network = district.network();
        let here = here.unwrap_or(self.judged);
        let mut steps = 0..;
        let mut before = None::<Leg>;
        self.amend(|leg| {
            let step = steps.next();
            if let Some(before) = before.filter(|_| step > Some(here)) {
                let own = district.own_spray_time(leg.arc).filter(|_| leg.spray);
                leg.duration = own.unwrap_or(estimate.times.along(network, leg.arc.link(), leg.spray)) * factor;
                leg.turn = estimate.times.turn(network, Some(before.arc), leg.arc) * factor;
                for refill in leg.refill.iter_mut().chain(&mut leg.last_refill).filter(|_| step != at_refill) {
                    refill.takes = estimate.fill_time(refill.water_point);
                }
                let filling = leg.refill.map_or(Seconds::ZERO, |refill| refill.takes);
                let arrives = shift.after(before.enter, before.duration + filling + leg.turn);
                leg.enter = if leg.wait.is_some() { leg.enter.max(arrives) } else { arrives };
                leg.wait = leg.wait.map(|_| shift.span(arrives, leg.enter));
            }
            before = Some(*leg);
        });
    }

    /// Takes out of its route the refills at water points that are gone or out of use.
    pub fn follow_water_points(&mut self, context: &Context) {
        let network = context.district.network();
        let mut has_lost_one = false;
        self.amend(|leg| {
            for (slot, node) in
                [(&mut leg.refill, network.tail(leg.arc)), (&mut leg.last_refill, network.head(leg.arc))]
            {
                let Some(refill) = *slot else { continue };
                let found = context.water_points.at(node, refill.water_point, &context.district);
                has_lost_one |= found.is_none() && !refill.is_done;
                *slot = found.map(|water_point| Refill { water_point, ..refill });
            }
        });
        self.is_outdated |= has_lost_one;
    }

    /// Changes the spray, the refills or the times of its steps, and not its way.
    pub(super) fn amend(&mut self, amend: impl FnMut(&mut Leg)) {
        let mut legs = self.legs().to_vec();
        legs.iter_mut().for_each(amend);
        self.route = legs.into();
    }
}
