//! Books what the proof has found: for the pass that is due, or for one that an earlier cycle has given up.

use super::corrections::Correction;
use super::cover::{Completion, Cover};
use super::journal::{AskedBy, Made};
use super::{Due, Ledger};
use crate::fleet::proof::Spraying;
use crate::fleet::{Context, District, Grade, Pass, Service, Street};
use crate::network::ArcId;

/// The truck that a spraying is credited to.
#[derive(Clone, Copy)]
pub(in crate::fleet) struct Sprayer<'a> {
    pub id: &'a str,
    /// How many times a street's listed water it uses.
    pub water_factor: f64,
}

impl Ledger {
    /// Returns the pass that this has ended, if alerts may be waiting for it.
    pub fn credit(&mut self, spraying: &Spraying, truck: Sprayer, context: &Context) -> Option<(Pass, Service)> {
        match self.corrections.credit(spraying, truck.id, &context.district) {
            Some(correction) => self.correct(&correction, spraying, truck, &context.district),
            None => self.credit_due(spraying, truck, context),
        }
    }

    fn credit_due(&mut self, spraying: &Spraying, truck: Sprayer, context: &Context) -> Option<(Pass, Service)> {
        let district = &context.district;
        let pass = self.served_by(spraying.arc)?;
        let due = self.due.get_mut(pass).filter(|due| spraying.start >= due.since)?;
        let completion = due.cover.add(spraying, truck.id, district)?;
        let booking = self.record.booking_of(due, completion.began);
        let made = made(spraying.arc, completion, truck, due.asked_by(), district);
        let service = made.service.clone();

        if completion.grade == Grade::Unproved {
            due.cover.keep_only_proved();
            if context.policy.resends_unproved && due.unproved.is_none() {
                due.unproved = Some(Box::new(made));
                return None;
            }
            let Due { since, cover, .. } = self.due.remove(pass)?;
            self.corrections.add_unproved(pass, booking, made.asked_by, since, cover);
        } else {
            let due = self.due.remove(pass)?;
            self.corrections.forget_spraying(pass, due.cover.oldest.unwrap_or(completion.began));
            self.last_sprayed.insert(spraying.arc, spraying.start);
        }
        self.record.add(made, booking);
        Some((pass, service))
    }

    fn correct(
        &mut self,
        correction: &Correction,
        spraying: &Spraying,
        truck: Sprayer,
        district: &District,
    ) -> Option<(Pass, Service)> {
        let Correction { pass, booking, asked_by, completion } = *correction;
        let made = Made { is_correction: true, ..made(spraying.arc, completion, truck, asked_by, district) };
        let service = made.service.clone();
        self.record.add(made, booking);
        self.arrears.forgive(pass);
        let last = self.last_sprayed.entry(spraying.arc).or_insert(spraying.start);
        *last = last.max(spraying.start);

        // One pass is paid for once. It leaves nothing to make up for, and it answers the alerts that it was in time for.
        let due = self.due.get_mut(pass)?;
        due.listed.take_if(|claim| claim.is_make_up);
        let answers_alerts = spraying.start >= due.since;
        if answers_alerts {
            due.alerts.clear();
            due.is_escalated = false;
            due.since = spraying.start;
            due.cover = Cover::default();
        }
        if !due.is_claimed() {
            self.due.remove(pass);
        }
        answers_alerts.then_some((pass, service))
    }
}

fn made(arc: ArcId, completion: Completion, truck: Sprayer, asked_by: AskedBy, district: &District) -> Made {
    let service = Service {
        street: Street::OnMap(arc.link()),
        forward: arc.is_forward(),
        truck: truck.id.to_owned(),
        time: completion.began,
        grade: completion.grade,
    };
    let water = district.water_for(arc, district.network().length(arc)) * truck.water_factor;
    Made { service, asked_by, water, speed: completion.speed, is_correction: false }
}
