//! What drivers report with their buttons, and what their page is told in return.

use super::Dispatcher;
use crate::fleet::{Blockage, Cause, Channel, DriverReport, Position, Refusal, Signature, Time, TruckState};
use crate::network::LinkId;
use crate::units::{Metres, Seconds};

/// A report that is dated further ahead than this comes from a wrong clock, and would shut out all later ones.
const MOST_AHEAD: Seconds = Seconds(120.0);
const BLOCKED_FOR: Seconds = Seconds(7200.0);
/// A driver can report only what is in sight.
const SIGHT: Metres = Metres(300.0);

/// What a driver's page has to know besides the route.
pub(crate) struct DriverView {
    pub state: TruckState,
    /// The step of its route that the truck is on.
    pub step: usize,
    /// Those that this driver has reported.
    pub blockages: Vec<Blockage>,
    /// The steps before which the truck has made its refill.
    pub refills_made: Vec<usize>,
}

impl Dispatcher {
    /// `position` is the fix that came with it, which is to be handled first.
    pub fn handle_report(
        &mut self,
        truck: &str,
        report: &DriverReport,
        position: &Position,
        now: Time,
    ) -> Result<(), Refusal> {
        let index = self.state.roster.find(truck)?;
        // A terminal's clock may be wrong, so a report is known again by its own time, and dated no later than it came.
        let stated = position.time.unwrap_or(position.received);
        let time = stated.min(position.received);
        if stated - time > MOST_AHEAD || !self.state.roster[index].driver.admit_report(stated) {
            return Ok(());
        }
        self.observe(index, now, |observation| observation.follow_outage());
        let link = match report {
            DriverReport::Blocked { link } => Some(self.block(index, link, position, time + BLOCKED_FOR, now)?),
            DriverReport::Unblocked { link } => Some(self.unblock(truck, link, now)?),
            _ => None,
        };
        let subject = link.map_or(truck, |link| self.district().name_of(link)).to_owned();
        let signature = Signature { by: truck.to_owned(), through: Channel::Terminal, id: None };
        self.note_order(signature, report.into(), &subject, time);
        let measurement = self.state.roster[index].take_report(report, &self.context, time);
        if let Some(measurement) = measurement.filter(|_| self.context.policy.learns) {
            self.state.learning.learn(truck, &measurement, &self.context, time);
        }
        self.observe(index, now, |observation| observation.book_refill(time));
        self.review_trucks(now);
        Ok(())
    }

    fn block(
        &mut self,
        truck: usize,
        id: &str,
        position: &Position,
        until: Time,
        now: Time,
    ) -> Result<LinkId, Refusal> {
        let district = self.context.district.clone();
        let truck = &self.state.roster[truck];
        let link = district.find_link(id)?;
        let place = district.map.projection.project(position.datum.to_wgs84(position.place));
        let is_in_sight = district.map.near(place, SIGHT).iter().any(|foot| foot.link == link);
        let mut legs = truck.course().legs_left().iter().chain(truck.course().open_legs());
        let leg = legs.find(|leg| leg.arc.link() == link).filter(|_| is_in_sight);
        let forward = leg.ok_or_else(|| Refusal::NotAhead(id.to_owned()))?.arc.is_forward();
        if until > now {
            self.state.closures.block(Blockage { link, truck: truck.id.clone(), until, forward: Some(forward) });
            // The street may be closed already, and this truck still needs its way out.
            self.follow_closures();
            self.want_plan(Cause::Blocked(district.name_of(link).to_owned()), now);
        }
        Ok(link)
    }

    fn unblock(&mut self, truck: &str, id: &str, now: Time) -> Result<LinkId, Refusal> {
        let link = self.district().find_link(id)?;
        if !self.state.closures.unblock(link, truck) {
            return Err(Refusal::NotBlocked(id.to_owned()));
        }
        if self.follow_closures() {
            self.want_plan(Cause::StreetOpened(self.district().name_of(link).to_owned()), now);
        }
        Ok(link)
    }

    /// Whether there is such a truck, and any `token` that is offered is that of its link.
    pub fn admits_driver(&self, truck: &str, token: Option<&str>) -> bool {
        let roster = &self.state.roster;
        roster.find(truck).is_ok_and(|index| token.is_none_or(|token| roster[index].driver.has_token(token)))
    }

    /// A driver's page says whether its phone knows where it is.
    pub fn note_phone(&mut self, truck: &str, lacks_position: bool, now: Time) -> Result<(), Refusal> {
        let index = self.state.roster.find(truck)?;
        let since = &mut self.state.roster[index].driver.lacks_position_since;
        *since = lacks_position.then(|| since.unwrap_or(now));
        Ok(())
    }

    pub fn driver_view(&self, truck: &str, now: Time) -> Result<DriverView, Refusal> {
        let truck = &self.state.roster[self.state.roster.find(truck)?];
        let legs = truck.course().legs_on_terminal().iter().enumerate();
        let made = legs.filter(|(_, leg)| leg.refill.is_some_and(|refill| refill.is_done));
        Ok(DriverView {
            state: truck.state(now),
            step: truck.course().step_on_terminal(),
            blockages: self.context.blockages.iter().filter(|blockage| blockage.truck == truck.id).cloned().collect(),
            refills_made: made.map(|(step, _)| step).collect(),
        })
    }
}
