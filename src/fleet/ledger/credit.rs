//! Books what the proof has found: for the pass that is due, or for one that an earlier cycle has given up.

use super::corrections::Correction;
use super::cover::{Completion, Cover};
use super::journal::{AskedBy, Booking, Made};
use super::made_pass::MadePass;
use super::{Due, Ledger};
use crate::fleet::proof::Spraying;
use crate::fleet::{Context, District, Grade, Pass, Service, Street};
use crate::network::ArcId;
use crate::units::{Metres, Seconds};

/// The truck that a spraying is credited to.
#[derive(Clone, Copy)]
pub(in crate::fleet) struct Sprayer<'a> {
    pub id: &'a str,
    /// How many times a street's listed water it uses.
    pub water_factor: f64,
    pub spray_width: Option<Metres>,
}

/// What a spraying has brought about.
#[derive(Default)]
pub(in crate::fleet) struct Credit {
    /// Whether it has completed a pass over a street that needs several.
    pub is_one_of_several: bool,
    /// This is set if the street has had all that an alert can ask for.
    pub for_alerts: Option<(Pass, Service)>,
}

impl Ledger {
    pub fn credit(&mut self, spraying: &Spraying, truck: Sprayer, context: &Context) -> Credit {
        let district = &context.district;
        // A spray that is narrower than a pass has to be leaves a strip of the street dry.
        if district.listed_for(spraying.arc).is_some_and(|listed| !listed.is_covered_by(truck.spray_width)) {
            return Credit::default();
        }
        match self.corrections.credit(spraying, truck.id, district) {
            Some(correction) => {
                Credit { for_alerts: self.correct(&correction, spraying, truck, district), ..Credit::default() }
            }
            None => self.credit_due(spraying, truck, context).unwrap_or_default(),
        }
    }

    fn credit_due(&mut self, spraying: &Spraying, truck: Sprayer, context: &Context) -> Option<Credit> {
        let district = &context.district;
        let pass = self.served_by(spraying.arc)?;
        let due = self.due.get_mut(pass).filter(|due| due.is_wanted_at(spraying.start))?;
        if due.made.iter().any(|made| made.includes(spraying, truck.id)) {
            return None;
        }
        let completion = due.cover.add(spraying, truck.id, district)?;
        let booking = self.record.booking_of(due, completion.began);
        let made = made(spraying.arc, completion, truck, due.asked_by(), district);
        if completion.grade == Grade::Unproved {
            due.cover.keep_only_proved();
            if context.policy.resends_unproved && due.unproved.is_none() {
                due.unproved = Some(Box::new(made));
                return None;
            }
        } else {
            self.corrections.forget_spraying(pass, due.cover.oldest.unwrap_or(completion.began));
        }

        let credit = match district.passes_needed(pass) {
            1 => self.end_with(pass, &made, spraying, booking),
            needed => self.count_one_of(needed, pass, &made, MadePass::new(spraying, truck.id, completion), booking),
        };
        self.record.add(made, booking);
        credit
    }

    /// A street has had the one pass that it needs.
    fn end_with(&mut self, pass: Pass, made: &Made, spraying: &Spraying, booking: Booking) -> Option<Credit> {
        let Due { since, cover, .. } = self.due.remove(pass)?;
        match made.service.grade {
            Grade::Unproved => self.corrections.add_unproved(pass, booking, made.asked_by, (since, None), cover),
            _ => _ = self.last_sprayed.insert(spraying.arc, spraying.start),
        }
        Some(Credit { is_one_of_several: false, for_alerts: Some((pass, made.service.clone())) })
    }

    /// Counts one of the `needed` passes over a wide street, and ends the claims that have had them all.
    fn count_one_of(
        &mut self,
        needed: u8,
        pass: Pass,
        made: &Made,
        this: MadePass,
        booking: Booking,
    ) -> Option<Credit> {
        let due = self.due.get_mut(pass)?;
        let cover = std::mem::take(&mut due.cover);
        if this.grade == Grade::Unproved {
            // Only late fixes of this very pass may prove it, for the next pass counts by itself.
            let times = (this.began, Some(this.completed + Seconds(1.0)));
            self.corrections.add_unproved(pass, booking, made.asked_by, times, cover);
        }
        due.made.push(this);
        (due.unproved, due.misses, due.missed_by) = (None, 0, None);
        due.count_for_the_list(needed);

        let whole_width = due.made.len().checked_sub(needed.into()).map(|first| &due.made[first..]);
        let grade = whole_width.and_then(|passes| passes.iter().map(|made| made.grade).min());
        let wet_since = whole_width.and_then(|passes| passes.first()).map(|first| first.began);
        if let Some(wet_since) = wet_since.filter(|_| grade > Some(Grade::Unproved)) {
            self.last_sprayed.insert(pass.link.arc(made.service.forward), wet_since);
        }
        if grade.is_some() {
            due.alerts.clear();
            due.is_escalated = false;
        }
        if !due.is_claimed() {
            self.due.remove(pass);
        }
        let for_alerts = grade.map(|grade| (pass, Service { grade, ..made.service.clone() }));
        Some(Credit { is_one_of_several: true, for_alerts })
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
        let needed = district.passes_needed(pass);
        if needed == 1 {
            let last = self.last_sprayed.entry(spraying.arc).or_insert(spraying.start);
            *last = last.max(spraying.start);
        }

        // One pass is paid for once. It leaves nothing to make up for, and it answers the alerts that it was in time for.
        let due = self.due.get_mut(pass)?;
        if due.listed.is_some_and(|claim| claim.is_make_up) {
            due.count_for_the_list(needed);
        }
        let was_in_time = spraying.start >= due.since;
        if was_in_time {
            due.since = spraying.start;
            due.cover = Cover::default();
        }
        let answers_alerts = was_in_time && needed == 1;
        if answers_alerts {
            due.alerts.clear();
            due.is_escalated = false;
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
