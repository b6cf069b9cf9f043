//! An alert from its triage (paper, section 4.3) until its last street is sprayed.

use std::collections::BTreeMap;

use derive_more::Display;
use geo::Intersects;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::ledger::{Ledger, Pass};
use super::{Alert, Area, District, Policy, Refusal, Service, Time};
use crate::network::LinkId;
use crate::planner::Reason;
use crate::units::{Metres, Seconds};

const MOST_STREETS: usize = 2000;
/// A time that moves by less than this is not worth another message.
const NOTICEABLE: Seconds = Seconds(120.0);

/// What has become of a street. An alert as a whole has the last verdict, in this order, of any of
/// its streets.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[display(rename_all = "snake_case")]
pub(crate) enum Verdict {
    NoStreet,
    Unreachable,
    ExceedsTank,
    RecentlySprayed,
    Dismissed,
    Sprayed,
    Suspected,
    Closed,
    /// Drivers passed it over several times; it leads the next cycle.
    Missed,
    Planned,
    Late,
    /// It has dropped out of a route, and the next plan will place it.
    Pending,
    NoTruck,
    NoWater,
}

impl Verdict {
    fn is_final(self) -> bool {
        self <= Self::Sprayed
    }
}

impl From<&Reason> for Verdict {
    fn from(reason: &Reason) -> Self {
        match reason {
            Reason::Closed => Self::Closed,
            Reason::NoWater => Self::NoWater,
            Reason::ExceedsTank => Self::ExceedsTank,
            Reason::Unreachable => Self::Unreachable,
            Reason::NoTruck | Reason::Other(_) => Self::NoTruck,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StreetOutcome {
    pub pass: Pass,
    pub verdict: Verdict,
    /// Whether the verdict can no longer change.
    pub is_final: bool,
    pub truck: Option<String>,
    /// When spraying began, or is to begin.
    pub time: Option<Time>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub id: String,
    /// Counts the outcomes of this alert; 0 until it is answered.
    pub revision: u64,
    pub raised: Time,
    /// The end of its window.
    pub due: Time,
    /// Its severity, while it waits for an inspector.
    pub suspicion: Option<f64>,
    pub streets: Vec<StreetOutcome>,
    pub is_final: bool,
}

/// Which truck is to spray each pass, and when.
pub(super) type Assignments<'a> = BTreeMap<Pass, (&'a str, Time)>;

impl Outcome {
    /// Sorts out the alert's streets, and makes urgent those that need it. Also returns whether
    /// that asks anything new of the fleet.
    pub(super) fn triage(
        alert: &Alert,
        ledger: &mut Ledger,
        (district, policy): (&District, &Policy),
        now: Time,
    ) -> Result<(Self, bool), Refusal> {
        let raised = alert.time.map_or(now, |time| time.min(now));
        let due = raised + alert.window.unwrap_or(policy.alert_window);
        let (mut streets, mut is_news) = (Vec::new(), false);
        for demand in streets_in(&alert.area, district)?.into_iter().flat_map(|link| district.passes_over(link)) {
            let pass = Pass::from(&demand);
            let recently =
                ledger.last_sprayed.get(&pass).copied().filter(|&time| now - time <= policy.recently_sprayed);
            // A new cycle makes a street due again, but it is no less wet for that.
            let verdict = if alert.is_suspected {
                Verdict::Suspected
            } else if recently.is_some() {
                Verdict::RecentlySprayed
            } else if district.is_reachable(&demand) {
                is_news |= ledger.press(&demand, raised + (due - raised) * policy.window_aim, alert.severity, now);
                Verdict::Pending
            } else {
                Verdict::Unreachable
            };
            streets.push(StreetOutcome {
                pass,
                verdict,
                is_final: verdict.is_final(),
                truck: None,
                time: recently.filter(|_| !alert.is_suspected),
            });
        }
        Ok((
            Self {
                id: alert.id.clone(),
                revision: 0,
                raised,
                due,
                suspicion: alert.is_suspected.then_some(alert.severity),
                streets,
                is_final: false,
            },
            is_news,
        ))
    }

    pub(super) fn dismiss(&mut self) {
        self.suspicion = None;
        self.streets.iter_mut().for_each(|street| (street.verdict, street.is_final) = (Verdict::Dismissed, true));
    }

    pub fn verdict(&self) -> Verdict {
        // A street that a closure cuts off is unreachable, but not for good.
        let standing = self.streets.iter().map(|street| (!street.is_final, street.verdict));
        standing.max().map_or(Verdict::NoStreet, |(_, verdict)| verdict)
    }

    pub fn late_by(&self, street: &StreetOutcome) -> Option<Seconds> {
        street.time.map(|time| time - self.due).filter(|&late| late >= Seconds(1.0) && street.truck.is_some())
    }

    /// Returns whether the alert was waiting for this.
    pub(super) fn note_sprayed(&mut self, pass: Pass, service: &Service) -> bool {
        let waiting =
            self.streets.iter_mut().find(|street| street.pass == pass && !street.is_final && self.suspicion.is_none());
        waiting.is_some_and(|street| {
            let (truck, time) = (Some(service.truck.clone()), Some(service.time));
            *street = StreetOutcome { pass, verdict: Verdict::Sprayed, is_final: true, truck, time };
            true
        })
    }

    /// Brings the open streets up to date. Returns whether any has changed enough to tell.
    pub(super) fn review(&mut self, ledger: &Ledger, assignments: &Assignments) -> bool {
        let mut has_changed = false;
        for street in self.streets.iter_mut().filter(|street| !street.is_final && self.suspicion.is_none()) {
            let assignment = assignments.get(&street.pass);
            let verdict = match (assignment, ledger.due.get(&street.pass)) {
                (Some(&(_, time)), _) if time > self.due => Verdict::Late,
                (Some(_), _) => Verdict::Planned,
                (None, Some(due)) if due.is_given_up() => Verdict::Missed,
                (None, due) => due.and_then(|due| due.obstacle).unwrap_or(Verdict::Pending),
            };
            let (truck, time) = assignment.copied().unzip();
            let has_moved = time.zip(street.time).is_some_and(|(new, old)| (new - old).abs() > NOTICEABLE);
            // A time right at the end of the window must not flip the verdict with every fix.
            let is_wavering =
                street.truck.as_deref() == truck && time.is_some_and(|time| (time - self.due).abs() < NOTICEABLE / 4.0);
            if has_moved || street.truck.as_deref() != truck || (verdict != street.verdict && !is_wavering) {
                let is_final = verdict == Verdict::ExceedsTank;
                *street = StreetOutcome { pass: street.pass, verdict, is_final, truck: truck.map(str::to_owned), time };
                has_changed = true;
            }
        }
        has_changed
    }
}

fn streets_in(area: &Area, district: &District) -> Result<Vec<LinkId>, Refusal> {
    let (map, network) = (&district.map, district.network());
    let is_sprayable = |&link: &LinkId| !network.link(link).no_spray || district.is_standing(link);
    let links: Vec<LinkId> = match area {
        Area::Circle { centre, radius } => {
            let near = map.near(map.projection.project(*centre), *radius).into_iter().map(|foot| foot.link);
            near.filter(is_sprayable).collect()
        }
        Area::Polygon(corners) => {
            let area = geo::Polygon::new(corners.iter().copied().collect(), Vec::new());
            let touches = |link: &LinkId| area.intersects(&map.line(link.arc(true)).collect::<geo::LineString>());
            let points = corners.iter().map(|&corner| map.projection.project(corner)).collect_vec();
            map.around(&points, Metres::ZERO)
                .into_iter()
                .filter(is_sprayable)
                .filter(touches)
                .take(MOST_STREETS + 1)
                .collect()
        }
        Area::Links(ids) => ids
            .iter()
            .unique()
            .map(|id| network.find_link(id).ok_or_else(|| Refusal::UnknownLink(id.clone())))
            .try_collect()?,
    };
    if links.len() > MOST_STREETS {
        return Err(Refusal::TooManyStreets(MOST_STREETS));
    }
    Ok(links)
}
