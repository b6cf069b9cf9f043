//! Writes outcomes, replies and rejections.

use itertools::Itertools;

use super::{Rejection, v1};
use crate::fleet::{Answer, Cause, District, Done, FinishedAlert, Hold, Label, LateReason, Outcome, Time, Verdict};
use crate::network::Network;
use crate::planner::Direction;

/// The most bytes that we put in one message. It is the broker's default limit, less room for headers.
pub(crate) const LARGEST_PAYLOAD: usize = 1_000_000;
/// A route or a plan names at most this many of its causes.
const CAUSES_NAMED: usize = 5;
/// A rejection quotes at most this many bytes of the message, and this many characters of an alert's id.
const LONGEST_EXCERPT: usize = 256;

/// Writes the causes of a plan as a phrase. `labels` has one label for each cause.
pub(super) fn in_words(causes: &[Cause], labels: &[Label]) -> String {
    let named = causes.iter().zip(labels).take(CAUSES_NAMED).map(|(cause, label)| cause.in_words(label)).join(", ");
    if causes.len() > CAUSES_NAMED { format!("{named} and {} more", causes.len() - CAUSES_NAMED) } else { named }
}

pub(super) fn in_codes(causes: &[Cause], labels: &[Label]) -> Vec<v1::Code> {
    let named = causes.iter().zip(labels).take(CAUSES_NAMED);
    named.map(|(cause, label)| code(cause.into(), cause.subject(), label)).collect()
}

pub(super) fn code(code: &str, subject: String, label: &Label) -> v1::Code {
    let near = if let Label::Unnamed { near } = label { Some(near.clone().unwrap_or_default()) } else { None };
    v1::Code { code: code.to_owned(), subject, name: label.name().unwrap_or_default().to_owned(), near }
}

pub(super) fn code_of_rejection(Rejection { why, refusal, .. }: &Rejection) -> v1::Code {
    code(&refusal.map_or_else(|| why.to_string(), str::to_owned), String::new(), &Label::None)
}

pub(crate) fn command_reply(outcome: Result<Answer, Rejection>, district: &District) -> v1::CommandReply {
    match outcome {
        Ok(Answer { done, subject, words, token }) => {
            let is_of_a_street = matches!(done, Done::Closed | Done::Opened);
            let label = if is_of_a_street { district.label_if_unnamed(&subject) } else { Label::None };
            v1::CommandReply {
                accepted: true,
                detail: words,
                code: Some(code(done.into(), subject, &label)),
                driver_token: token.map(|token| token.0).unwrap_or_default(),
                error: String::new(),
            }
        }
        Err(rejection) => v1::CommandReply {
            code: Some(code_of_rejection(&rejection)),
            error: rejection.detail,
            ..Default::default()
        },
    }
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
            Verdict::Scheduled => Self::Scheduled,
            Verdict::Closed => Self::Closed,
            Verdict::Banned => Self::Banned,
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
            Verdict::Unproved => Self::Unproved,
            Verdict::PartlySprayed => Self::PartlySprayed,
        }
    }
}

pub(super) fn late_reason(late_reason: Option<LateReason>) -> i32 {
    let reason = match late_reason {
        None => v1::LateReason::Unspecified,
        Some(LateReason::Distance) => v1::LateReason::Distance,
        Some(LateReason::Water) => v1::LateReason::Water,
        Some(LateReason::StalledTruck) => v1::LateReason::StalledTruck,
        Some(LateReason::OtherAlerts) => v1::LateReason::OtherAlerts,
        Some(LateReason::Pause) => v1::LateReason::Pause,
        Some(LateReason::Hold) => v1::LateReason::Hold,
        Some(LateReason::NoTruck) => v1::LateReason::NoTruck,
        Some(LateReason::Closed) => v1::LateReason::Closed,
        Some(LateReason::PassedOver) => v1::LateReason::PassedOver,
        Some(LateReason::NotSeen) => v1::LateReason::NotSeen,
    };
    reason.into()
}

pub(super) fn to_the_second(time: Time) -> Option<pbjson_types::Timestamp> {
    Some(Time(time.0.round()).into())
}

/// Whether a pass runs in its link's own direction; `None` if either direction will do.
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
        sprayed_m: sprayed_length(outcome, network),
        unsprayed_m: unsprayed_lengths(outcome, network).collect(),
    }
}

pub(super) fn sprayed_length(outcome: &Outcome, network: &Network) -> f64 {
    let sprayed = outcome.streets.iter().filter(|street| street.verdict.is_wet());
    sprayed.fold(0.0, |sum, street| sum + street.street.length(network).0).round()
}

/// Returns the length of an alert's streets that are not wet, by the word for their status.
pub(super) fn unsprayed_lengths(outcome: &Outcome, network: &Network) -> impl Iterator<Item = (String, f64)> {
    let unsprayed = outcome.streets.iter().filter(|street| !street.verdict.is_wet());
    let lengths = unsprayed.map(|street| (street.verdict, street.street.length(network).0)).into_grouping_map().sum();
    lengths.into_iter().map(|(verdict, length)| (v1::StreetStatus::from(verdict).word(), length.round()))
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

/// Makes the outcome of a refused alert. Its revision is 0, so that it never takes the place of a real outcome.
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
        excerpt: payload[..payload.len().min(LONGEST_EXCERPT)].to_vec(),
        alert_id: alert.map(|id| id.chars().take(LONGEST_EXCERPT).collect()).unwrap_or_default(),
    }
}
