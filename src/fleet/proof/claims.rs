//! What one account of a drive has sprayed and is not yet decided, each part with how far it is ahead of any doubt.

use serde::{Deserialize, Serialize};

use super::{Grade, PLAUSIBLE, Spraying};
use crate::network::ArcId;
use crate::units::Metres;

/// Two ends that lie nearer than this differ only by rounding.
const ROUNDING: Metres = Metres(0.01);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Claim {
    /// Its grade is the one that it gets if it is proved.
    pub spraying: Spraying,
    /// How much more the likeliest story costs that ends as this account does, and does not have this part sprayed.
    /// It is counted only up to [`PLAUSIBLE`], at which the part is proved.
    margin: f64,
    /// The account's odometer at the end of the claim.
    pub odometer: Metres,
}

impl Claim {
    pub fn new(spraying: Spraying, odometer: Metres) -> Self {
        let margin = if spraying.grade == Grade::Unproved { 0.0 } else { PLAUSIBLE };
        Self { spraying, margin, odometer }
    }

    fn between(self, from: Metres, to: Metres) -> Option<Self> {
        let from = from.max(self.spraying.from);
        let to = to.min(self.spraying.to);
        (to - from > ROUNDING).then_some(Self { spraying: Spraying { from, to, ..self.spraying }, ..self })
    }

    fn with_margin_at_most(self, margin: f64) -> Self {
        Self { margin: self.margin.min(margin), ..self }
    }

    pub fn is_proved(&self) -> bool {
        self.margin >= PLAUSIBLE
    }

    fn decided(self) -> Spraying {
        Spraying { grade: if self.is_proved() { self.spraying.grade } else { Grade::Unproved }, ..self.spraying }
    }
}

/// The claims are in driving order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Claims(Vec<Claim>);

impl Claims {
    pub fn add(&mut self, claim: Claim) {
        self.0.extend(claim.between(claim.spraying.from, claim.spraying.to));
    }

    /// The truck has not come as far along `arc` as the last fix made it seem.
    pub fn take_back_to(&mut self, arc: ArcId, offset: Metres) {
        while let Some(last) = self.0.pop_if(|last| last.spraying.arc == arc && last.spraying.to > offset) {
            self.0.extend(last.between(last.spraying.from, offset));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn on(&self, arc: ArcId) -> impl Iterator<Item = &Claim> {
        self.0.iter().filter(move |claim| claim.spraying.arc == arc)
    }

    /// Whether these claims have all of a spraying, with this margin at least.
    pub fn have(&self, spraying: &Spraying, margin: f64) -> bool {
        let mut had_to = spraying.from;
        for own in self.on(spraying.arc).filter(|own| own.margin >= margin) {
            if own.spraying.from <= had_to + ROUNDING {
                had_to = had_to.max(own.spraying.to);
            }
        }
        had_to + ROUNDING >= spraying.to
    }

    /// Lowers the margins of the claims that `are_at_stake`, for a rival account that costs `lead` more.
    pub fn weigh_against(&mut self, rival: &Self, lead: f64, is_at_stake: impl Fn(&Claim) -> bool) {
        let stands = |claim: &Claim| {
            claim.margin <= lead || !is_at_stake(claim) || rival.have(&claim.spraying, claim.margin - lead)
        };
        if self.0.iter().all(stands) {
            return;
        }
        for claim in std::mem::take(&mut self.0) {
            if stands(&claim) {
                self.0.push(claim);
                continue;
            }
            let disputed = claim.with_margin_at_most(lead);
            let mut done_to = claim.spraying.from;
            for theirs in rival.on(claim.spraying.arc) {
                let Spraying { from, to, .. } = theirs.spraying;
                let shared = claim.with_margin_at_most(lead + theirs.margin);
                self.0.extend(disputed.between(done_to, from));
                self.0.extend(shared.between(done_to.max(from), to));
                done_to = done_to.max(to);
            }
            self.0.extend(disputed.between(done_to, claim.spraying.to));
        }
    }

    /// Takes out the claims that are `chosen`, each with its final grade.
    pub fn take(&mut self, chosen: impl Fn(&Claim) -> bool) -> Vec<Spraying> {
        self.0.extract_if(.., |claim| chosen(claim)).map(Claim::decided).collect()
    }

    /// Drops what has been decided by another account's claim.
    pub fn forget(&mut self, decided: &Spraying) {
        let overlaps = |Claim { spraying, .. }: &Claim| {
            spraying.arc == decided.arc && spraying.from < decided.to && spraying.to > decided.from
        };
        if !self.0.iter().any(overlaps) {
            return;
        }
        for claim in std::mem::take(&mut self.0) {
            if overlaps(&claim) {
                self.0.extend(claim.between(claim.spraying.from, decided.from));
                self.0.extend(claim.between(decided.to, claim.spraying.to));
            } else {
                self.0.push(claim);
            }
        }
    }
}
