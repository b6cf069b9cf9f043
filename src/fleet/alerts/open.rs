//! An alert from its triage (paper, section 4.3) until its last street is sprayed.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Circumstances;
use super::area::passes_in;
use super::track_record::TrackRecord;
use crate::fleet::ledger::{AlertClaim, Ledger};
use crate::fleet::map_change::MapChange;
use crate::fleet::outcome::{FirstPromise, StreetOutcome};
use crate::fleet::promise::{Promise, Promises};
use crate::fleet::{Alert, Context, Grade, LateReason, Notice, Outcome, Pass, Refusal, Service, Street, Time, Verdict};
use crate::units::Seconds;

/// A time that moves by less than this is not worth another message.
const NOTICEABLE_TIME: Seconds = Seconds(120.0);
/// A suspected alert that nobody confirms within this time is dismissed.
const SUSPECTED_FOR: Seconds = Seconds(4.0 * 3600.0);
/// Open alerts are reviewed every few seconds. A longer time than this means that the worker was not there to do so.
const LONGEST_BETWEEN_REVIEWS: Seconds = Seconds(120.0);
/// An alert that is still open this long after the end of its window expires.
const EXPIRES_AFTER: Seconds = Seconds(86_400.0);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Stage {
    /// It waits for an inspector.
    Suspected,
    /// It waits for triage, which needs to know what has been sprayed up to now.
    Queued,
    /// It has a claim on each of its open streets.
    Active,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct OpenAlert {
    pub outcome: Outcome,
    pub stage: Stage,
    severity: f64,
    /// Whether the outcome has changed since it was last published.
    has_news: bool,
    /// The time of the last review, up to which the waits of the alert's streets have been counted.
    #[serde(default)]
    reviewed: Option<Time>,
    /// For an alert that was given ahead, when it was put to the planner. It may not be sprayed before its window begins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    opened_early: Option<Time>,
    /// Whether the alert was raised as a suspicion and has been confirmed since.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub was_confirmed: bool,
    /// When a confirmation or a dismissal was last taken back. The wait for a confirmation then starts again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reopened: Option<Time>,
}

impl OpenAlert {
    pub fn new(alert: &Alert, context: &Context, now: Time) -> Result<Self, Refusal> {
        let district = &context.district;
        let raised = alert.time.unwrap_or(now);
        let (stage, verdict) =
            if alert.is_suspected { (Stage::Suspected, Verdict::Suspected) } else { (Stage::Queued, Verdict::Pending) };
        let (passes, assumed) = passes_in(&alert.area, district)?;
        let notes = [Some(assumed).filter(|assumed| !assumed.is_empty()), note_on_future_date(alert, raised)];
        let assumed = notes.into_iter().flatten().join("; ");
        let outcome = Outcome {
            id: alert.id.clone(),
            name: alert.name.clone(),
            severity: Some(alert.severity),
            revision: 0,
            raised,
            due: raised + alert.window.unwrap_or(context.policy.alert_window),
            streets: passes.into_iter().map(|pass| StreetOutcome::open(pass, verdict)).collect(),
            assumed,
            is_final: false,
            evidence: alert.evidence.clone(),
            assigned_to: None,
        };
        Ok(Self {
            outcome,
            stage,
            severity: alert.severity,
            has_news: true,
            reviewed: None,
            opened_early: None,
            was_confirmed: false,
            reopened: None,
        })
    }

    /// Returns a copy of the alert whose window begins at `start`, and which is planned from `now` on.
    pub fn for_time(&self, start: Time, now: Time) -> Self {
        let window = self.outcome.due - self.outcome.raised;
        let outcome = Outcome { raised: start, due: start + window, ..self.outcome.clone() };
        Self { outcome, stage: Stage::Queued, has_news: true, opened_early: Some(now.min(start)), ..self.clone() }
    }

    /// Returns the alert under a new id, with its old window and only the streets that were still open.
    pub fn under_id(self, id: String, now: Time) -> Self {
        let is_suspected = self.stage == Stage::Suspected;
        let verdict = if is_suspected { Verdict::Suspected } else { Verdict::Pending };
        let open = self.outcome.streets.iter().filter(|street| !street.is_final).filter_map(StreetOutcome::pass);
        let streets = open.map(|pass| StreetOutcome::open(pass, verdict)).collect();
        let outcome = Outcome { id, revision: 0, streets, assigned_to: None, ..self.outcome };
        let stage = if is_suspected { Stage::Suspected } else { Stage::Queued };
        Self { outcome, stage, has_news: true, reviewed: None, reopened: Some(now), ..self }
    }

    pub fn assign(&mut self, truck: Option<&str>, ledger: &mut Ledger) {
        self.outcome.assigned_to = truck.map(str::to_owned);
        ledger.assign(&self.outcome.id, truck);
    }

    /// Returns the approximate time from which a spraying may count for this alert.
    fn claimed_from(&self) -> Time {
        self.opened_early.unwrap_or(self.outcome.raised)
    }

    /// Confirms a suspected alert. Its window keeps its length, and starts again at `now`.
    pub fn confirm(&mut self, now: Time) {
        let outcome = &mut self.outcome;
        let window = outcome.due - outcome.raised;
        outcome.raised = now;
        outcome.due = now + window;
        outcome.open_streets().for_each(|street| street.verdict = Verdict::Pending);
        self.stage = Stage::Queued;
        self.has_news = true;
        self.was_confirmed = true;
    }

    /// Makes the alert a suspected one again. A street that has been sprayed meanwhile keeps its verdict.
    pub fn unconfirm(&mut self, now: Time) {
        for street in self.outcome.open_streets() {
            if let Some(pass) = street.pass() {
                *street = StreetOutcome::open(pass, Verdict::Suspected);
            }
        }
        self.outcome.assigned_to = None;
        self.reviewed = None;
        self.stage = Stage::Suspected;
        self.has_news = true;
        self.was_confirmed = false;
        self.reopened = Some(now);
    }

    fn claim(&self, context: &Context) -> AlertClaim {
        let Outcome { raised, due, .. } = self.outcome;
        let aim = raised + (due - raised) * context.policy.window_aim;
        AlertClaim {
            aim,
            deadline: due,
            severity: self.severity,
            opens: self.opened_early.map(|_| raised),
            truck: self.outcome.assigned_to.clone(),
        }
    }

    /// Concludes the streets that are still wet or cannot be reached, and claims the others in the ledger. Returns
    /// whether any claim asks for more than was due already.
    pub fn triage(&mut self, ledger: &mut Ledger, context: &Context, now: Time) -> bool {
        let claim = self.claim(context);
        let claimed_from = self.claimed_from();
        let Outcome { id, raised, streets, .. } = &mut self.outcome;
        let mut is_news = false;
        for street in streets.iter_mut().filter(|street| !street.is_final) {
            let Some(pass) = street.pass() else { continue };
            // A new cycle makes a street due again, but it is no less wet for that.
            let is_recent = |time: Time| claim.opens.is_none() && now - time <= context.policy.recently_sprayed;
            let is_wet = |&time: &Time| is_recent(time) || time >= *raised;
            match ledger.last_sprayed(pass).filter(is_wet) {
                Some(time) => street.conclude(Verdict::RecentlySprayed, None, Some(time)),
                None if context.district.is_reachable(pass) => {
                    is_news |= ledger.claim(pass, (id, claimed_from), claim.clone(), context)
                }
                None => street.conclude(Verdict::Unreachable, None, None),
            }
            self.has_news |= street.is_final;
        }
        self.stage = Stage::Active;
        is_news
    }

    pub fn has_open_streets(&self) -> bool {
        self.outcome.streets.iter().any(|street| !street.is_final)
    }

    /// Gives up the streets that are still open.
    pub fn end(&mut self, verdict: Verdict) {
        self.outcome.open_streets().for_each(|street| street.conclude(verdict, None, None));
        self.has_news = true;
    }

    /// Returns the verdict that the alert ends with if it has waited too long, or `None` if it may wait on.
    pub fn lapse(&self, now: Time) -> Option<Verdict> {
        match self.stage {
            Stage::Suspected => {
                let waits_since = self.reopened.unwrap_or(self.outcome.raised);
                (now - waits_since > SUSPECTED_FOR).then_some(Verdict::Dismissed)
            }
            Stage::Queued | Stage::Active => (now - self.outcome.due > EXPIRES_AFTER).then_some(Verdict::Expired),
        }
    }

    /// Concludes a street that a truck has sprayed. If the spraying came before the alert's window opened, the street
    /// is claimed again instead.
    pub fn note_sprayed(
        &mut self,
        pass: Pass,
        service: &Service,
        track_record: &mut TrackRecord,
        ledger: &mut Ledger,
        context: &Context,
    ) {
        let claim = self.claim(context);
        let deadline = self.outcome.due;
        let Some(street) = self.outcome.open_streets().find(|street| street.pass() == Some(pass)) else { return };
        if self.stage == Stage::Active && !claim.is_open_at(service.time) {
            ledger.claim(pass, (&self.outcome.id, service.time), claim, context);
        } else if self.stage == Stage::Active {
            if let Some(promise) = street.first_promise {
                track_record.add(promise, service.time, deadline);
            }
            let verdict = if service.grade == Grade::Unproved { Verdict::Unproved } else { Verdict::Sprayed };
            street.conclude(verdict, Some(service.truck.clone()), Some(service.time));
            self.has_news = true;
        }
    }

    /// Puts the time since the last review down to what is holding up each street.
    fn count_waits(&mut self, ledger: &Ledger, promises: &Promises, fleet: Circumstances) {
        let since = self.reviewed.replace(fleet.now).unwrap_or(self.outcome.raised);
        let elapsed = fleet.now - since;
        for street in self.outcome.open_streets() {
            let Some((pass, due)) = street.pass().and_then(|pass| Some((pass, ledger.due(pass)?))) else { continue };
            let unseen = (elapsed > LONGEST_BETWEEN_REVIEWS).then_some(LateReason::NotSeen);
            if let Some(reason) = fleet.hindrance(due, promises.get(&pass)).or(unseen) {
                *street.waits.entry(reason).or_default() += elapsed;
            }
        }
    }

    /// Brings the open streets up to date.
    pub fn review(&mut self, ledger: &Ledger, promises: &Promises, fleet: Circumstances) {
        let claim = self.claim(fleet.context);
        let is_ahead = claim.opens.is_some_and(|opens| fleet.now < opens);
        if self.stage == Stage::Active && !is_ahead {
            self.count_waits(ledger, promises, fleet);
        }
        let Outcome { id, due: deadline, streets, .. } = &mut self.outcome;
        let deadline = *deadline;
        let now = fleet.now;
        let is_active = self.stage == Stage::Active;
        let waits_for_a_truck = streets.iter().any(|street| !street.is_final && street.verdict != Verdict::NoStreet);
        for street in streets.iter_mut().filter(|street| is_active && !street.is_final) {
            let (due, promise) = street.pass().map(|pass| (ledger.due(pass), promises.get(&pass))).unwrap_or_default();
            // If a plan had to leave the truck out, none has tried to bring this street forward yet. Its late time in
            // the old route is then not reported.
            let is_untried = |promise: &Promise| {
                let is_late = promise.latest.is_some_and(|latest| latest > deadline);
                promise.awaits_a_plan && is_late && due.is_some_and(|due| !due.is_window_planned)
            };
            let is_too_early = |promise: &Promise| promise.time.is_some_and(|time| !claim.is_open_at(time));
            let promise = promise.filter(|promise| !is_untried(promise) && !is_too_early(promise));
            let truck_and_time = promise.and_then(|promise| Some((promise.truck, promise.time?)));
            let latest = promise.and_then(|promise| promise.latest);
            let verdict = match (latest, due) {
                (Some(latest), _) if latest.max(now) > deadline => Verdict::Late,
                (Some(_), _) => Verdict::Planned,
                (None, None) => Verdict::NoStreet,
                (None, Some(_)) if is_ahead => Verdict::Scheduled,
                (None, Some(due)) => due
                    .obstacle_under(fleet.context.hold)
                    .unwrap_or(promise.map_or(Verdict::Pending, |_| Verdict::NoTruck)),
            };
            // A street that the map has lost may come back with the next map. It is given up only when the window is
            // over and nothing else keeps the alert open.
            let is_lost = verdict == Verdict::NoStreet && now > deadline && !waits_for_a_truck;
            let is_final = verdict == Verdict::ExceedsTank || is_lost;
            let (truck, time) = truck_and_time.unzip();
            let has_moved = time.zip(street.time).is_some_and(|(new, old)| (new - old).abs() > NOTICEABLE_TIME);
            // A time right at the end of the window must not flip the verdict with every fix.
            let is_wavering =
                now <= deadline && latest.is_some_and(|time| (time - deadline).abs() < NOTICEABLE_TIME / 4.0);
            if street.truck.as_deref().is_some_and(|former| fleet.has_stalled(former)) {
                street.late_reason = Some(LateReason::StalledTruck);
            }
            if is_final || has_moved || street.truck.as_deref() != truck || (verdict != street.verdict && !is_wavering)
            {
                let late = promise.zip(street.pass()).filter(|_| verdict == Verdict::Late);
                if let Some((promise, pass)) = late.filter(|_| street.late_reason != Some(LateReason::StalledTruck)) {
                    // Once only the drive to the street is left, the reason stays whatever has delayed it so far.
                    let found = Some(fleet.explain((id, deadline), pass, promise, ledger));
                    street.late_reason = found.filter(|&found| found != LateReason::Distance).or(street.late_reason);
                }
                let first = time.map(|time| FirstPromise { time, is_in_window: verdict == Verdict::Planned });
                street.verdict = verdict;
                street.is_final = is_final;
                street.time = time;
                street.latest = latest;
                street.truck = truck.map(str::to_owned);
                street.first_promise = street.first_promise.or(first);
                self.has_news = true;
            }
        }
    }

    /// Returns the next revision of the outcome, if it has changed or has become final.
    pub fn publish(&mut self) -> Option<Outcome> {
        self.outcome.is_final = !self.has_open_streets();
        (std::mem::take(&mut self.has_news) || self.outcome.is_final).then(|| {
            self.outcome.revision += 1;
            self.outcome.clone()
        })
    }

    /// Finds its open streets on the map and in the list as they are now, and claims them again.
    pub fn reconcile(&mut self, change: &MapChange, ledger: &mut Ledger, context: &Context, notices: &mut Vec<Notice>) {
        let names = |outcome: &Outcome, network| {
            outcome.streets.iter().map(|street| (street.street.id(network).to_owned(), street.direction)).collect_vec()
        };
        let before = names(&self.outcome, &change.old.network);
        let mut placed = Vec::new();
        for old in std::mem::take(&mut self.outcome.streets) {
            let mut passes = context.district.passes_in_place_of(&old.street, old.direction, change);
            if old.is_final || passes.is_empty() {
                if !old.is_final && old.street.link().is_some() {
                    let link = old.street.id(&change.old.network).to_owned();
                    notices.push(Notice::AlertStreetLost { alert: self.outcome.id.clone(), link });
                }
                self.outcome.streets.push(StreetOutcome { street: change.carry(&old.street), ..old });
                continue;
            }
            passes.retain(|pass| !placed.contains(pass));
            placed.extend(&passes);
            let heir =
                |Pass { link, direction }| StreetOutcome { street: Street::OnMap(link), direction, ..old.clone() };
            self.outcome.streets.extend(passes.into_iter().map(heir));
        }
        self.has_news |= before != names(&self.outcome, &change.new.network);
        for pass in placed.into_iter().filter(|_| self.stage == Stage::Active) {
            ledger.restore_claim(pass, (&self.outcome.id, self.claimed_from()), self.claim(context), context);
        }
    }
}

/// Returns a note that tells the sender how a `time` in the future was read. There is none if the time is so little
/// ahead that two clocks may differ by as much.
fn note_on_future_date(alert: &Alert, received: Time) -> Option<String> {
    let dated = alert.ahead.dated.filter(|&dated| dated - received > NOTICEABLE_TIME)?;
    Some(match alert.ahead.not_before {
        Some(start) if start == dated => "its `time` is on a later day, and is taken for `not_before`".to_owned(),
        _ => "its `time` lies ahead, and is taken for a wrong clock; for dust that is to come, give `not_before`"
            .to_owned(),
    })
}
