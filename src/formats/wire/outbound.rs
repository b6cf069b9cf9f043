//! Writes routes, outcomes and rejections.

use itertools::Itertools;
use prost::Message;

use super::line::encode_line;
use super::{Rejection, v1};
use crate::fleet::{Cause, District, FinishedAlert, Hindrance, Hold, Outcome, Refill, RouteOrder, Time, Verdict};
use crate::network::{Datum, LonLat, Network};
use crate::planner::Direction;
use crate::units::Seconds;

/// The broker's default limit, less room for headers.
pub(crate) const LARGEST_PAYLOAD: usize = 1_000_000;
const CAUSES_NAMED: usize = 5;
const EXCERPT: usize = 256;

pub(super) fn in_words(causes: &[Cause]) -> String {
    let named = causes.iter().take(CAUSES_NAMED).join(", ");
    if causes.len() > CAUSES_NAMED { format!("{named} and {} more", causes.len() - CAUSES_NAMED) } else { named }
}

pub(crate) fn route(order: &RouteOrder, district: &District, datum: Datum) -> v1::Route {
    let map = &district.map;
    let (line, starts) = encode_line(map, order.legs.iter().map(|leg| leg.arc), datum);
    let steps = order.legs.iter().zip(starts).map(|(leg, line_index)| {
        let link = map.network.link(leg.arc.link());
        v1::Step {
            link: link.id.clone(),
            forward: leg.arc.is_forward(),
            spray: leg.spray,
            name: link.name.clone().unwrap_or_default(),
            time: to_the_second(leg.enter),
            waits: leg.wait.is_some(),
            urgent: leg.urgent,
            line_index,
        }
    });
    let mut route = v1::Route {
        truck: order.truck.clone(),
        version: order.version,
        steps: steps.collect(),
        line,
        plate: order.plate.clone().unwrap_or_default(),
        depot: order.depot.clone(),
        cause: in_words(&order.causes),
        alert_ids: order.causes.iter().filter_map(Cause::alert).map(str::to_owned).collect(),
        issued: Some(order.issued.into()),
        expires: Some(order.expires.into()),
        refills: refills(order, district, datum),
        pauses: pauses(order),
        shift_ends: order.shift.ends.and_then(to_the_second),
        hold: order.hold.map(|hold| hold.to_string()).unwrap_or_default(),
    };
    // Some 12,000 steps fit with everything, and 40,000 with only what it takes to drive them.
    if route.encoded_len() > LARGEST_PAYLOAD {
        route.line.clear();
        for (index, step) in route.steps.iter_mut().enumerate() {
            (step.name, step.line_index) = (String::new(), 0);
            step.time = step.time.filter(|_| index == 0 || step.urgent || step.waits);
        }
    }
    route
}

fn to_the_second(time: Time) -> Option<pbjson_types::Timestamp> {
    Some(Time(time.0.round()).into())
}

fn refills(order: &RouteOrder, district: &District, datum: Datum) -> Vec<v1::Refill> {
    let on_the_way = order.legs.iter().enumerate().filter_map(|(step, leg)| {
        Some((step, leg.refill_ahead()?, order.shift.after(leg.enter, Seconds::ZERO - leg.refill_lead())))
    });
    let last = order
        .legs
        .last()
        .and_then(|leg| Some((order.legs.len(), leg.last_refill?, order.shift.after(leg.enter, leg.duration))));
    let message = |(after_steps, refill, time): (usize, Refill, Time)| {
        let point = district.problem.water_points.get(refill.water_point.index())?;
        let LonLat { lon, lat } = datum.express(point.place_on(district.network())?);
        let (time, until) = (to_the_second(time), to_the_second(order.shift.after(time, refill.takes)));
        Some(v1::Refill { after_steps: after_steps as u32, water_point: point.id.clone(), time, until, lat, lon })
    };
    on_the_way.chain(last).filter_map(message).collect()
}

/// Those that the steps' times allow for, and those that a truck could meet before its route expires.
fn pauses(order: &RouteOrder) -> Vec<v1::Pause> {
    let begins = order.legs.first().map_or(order.issued, |first| first.enter.min(order.issued));
    let ahead = order.shift.pauses().filter(|pause| pause.end > begins && pause.start < order.expires);
    let message =
        |pause: std::ops::Range<Time>| v1::Pause { time: to_the_second(pause.start), until: to_the_second(pause.end) };
    ahead.filter(|_| !order.legs.is_empty()).map(message).collect()
}

impl From<Verdict> for v1::StreetStatus {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::NoStreet => Self::NoStreet,
            Verdict::Unreachable => Self::Unreachable,
            Verdict::ExceedsTank => Self::ExceedsTank,
            Verdict::RecentlySprayed => Self::RecentlySprayed,
            Verdict::Sprayed => Self::Sprayed,
            Verdict::Dismissed => Self::Dismissed,
            Verdict::Expired => Self::Expired,
            Verdict::Suspected => Self::Suspected,
            Verdict::Closed => Self::Closed,
            Verdict::Missed => Self::Missed,
            Verdict::Planned => Self::Planned,
            Verdict::Late => Self::Late,
            Verdict::Pending => Self::Pending,
            Verdict::NoTruck => Self::NoTruck,
            Verdict::NoWater => Self::NoWater,
            Verdict::NoTime => Self::NoTime,
            Verdict::Held(Hold::Rain) => Self::Rain,
            Verdict::Held(Hold::Frost) => Self::Frost,
            Verdict::Held(Hold::StaleWeather) => Self::StaleWeather,
            Verdict::Held(Hold::Order) => Self::Held,
        }
    }
}

pub(super) fn late_reason(hindrance: Option<Hindrance>) -> i32 {
    let reason = match hindrance {
        None => v1::LateReason::Unspecified,
        Some(Hindrance::Distance) => v1::LateReason::Distance,
        Some(Hindrance::Water) => v1::LateReason::Water,
        Some(Hindrance::StalledTruck) => v1::LateReason::StalledTruck,
        Some(Hindrance::OtherAlerts) => v1::LateReason::OtherAlerts,
        Some(Hindrance::Pause) => v1::LateReason::Pause,
        Some(Hindrance::Hold) => v1::LateReason::Hold,
    };
    reason.into()
}

pub(super) fn forward(direction: Direction) -> Option<bool> {
    (direction != Direction::Either).then_some(direction == Direction::Forward)
}

pub(crate) fn outcome(outcome: &Outcome, network: &Network) -> v1::AlertOutcome {
    let streets = outcome.streets.iter().map(|street| v1::StreetOutcome {
        link: street.street.id(network).to_owned(),
        name: street.street.name(network).unwrap_or_default().to_owned(),
        forward: forward(street.direction),
        status: v1::StreetStatus::from(street.verdict).into(),
        truck: street.truck.clone().unwrap_or_default(),
        time: street.time.map(Into::into),
        late_by: outcome.late_by(street).map(Into::into),
        at_the_latest: street.latest.map(Into::into),
        late_reason: late_reason(outcome.why_late(street)),
    });
    v1::AlertOutcome {
        id: outcome.id.clone(),
        revision: outcome.revision,
        status: v1::StreetStatus::from(outcome.verdict()).into(),
        is_final: outcome.is_final,
        raised: Some(outcome.raised.into()),
        due: Some(outcome.due.into()),
        streets: streets.collect(),
        detail: outcome.assumed.clone(),
    }
}

/// The answer to a second copy of an alert whose last outcome the broker no longer has.
pub(crate) fn finished_outcome(alert: &FinishedAlert) -> v1::AlertOutcome {
    let detail = "an alert with this id has ended already; give a new alert a new id";
    let mut outcome = refused_outcome(alert.id.clone(), detail);
    if let Some((revision, verdict)) = alert.last_word {
        (outcome.revision, outcome.status) = (revision, v1::StreetStatus::from(verdict).into());
    }
    outcome
}

/// Its revision is 0, so that it never takes the place of a real outcome.
pub(crate) fn refused_outcome(id: String, detail: &str) -> v1::AlertOutcome {
    let status = v1::StreetStatus::Refused.into();
    v1::AlertOutcome { id, status, is_final: true, detail: detail.to_owned(), ..Default::default() }
}

pub(crate) fn rejection(rejection: &Rejection, subject: &str, payload: &[u8], now: Time) -> v1::Rejection {
    let is_alert = super::Subjects::split(subject).0 == "alert";
    let alert = is_alert.then(|| super::alert_id(payload)).flatten();
    v1::Rejection {
        subject: subject.to_owned(),
        reason: rejection.why.to_string(),
        detail: rejection.detail.clone(),
        time: Some(now.into()),
        excerpt: payload[..payload.len().min(EXCERPT)].to_vec(),
        alert_id: alert.map(|id| id.chars().take(EXCERPT).collect()).unwrap_or_default(),
    }
}
