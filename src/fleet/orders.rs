//! Who has ordered what, and the answers that let an order be sent twice without harm.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};

use super::Time;
use super::input::Answer;
use crate::calendar::DAY;
use crate::units::Seconds;

/// An answer is kept for this long, unless so many later ones have come.
const KEPT_FOR: Seconds = DAY;
const MOST_KEPT: usize = 200;

/// The way by which an order came. The names of the variants are its codes on the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, EnumString, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Channel {
    /// From any program that has not said what it is.
    #[default]
    Broker,
    Http,
    CommandLine,
    Terminal,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Signature {
    /// A user's name or a truck's id. It is empty if nobody is named.
    pub by: String,
    pub through: Channel,
    /// The id that the sender has given the order, if any.
    pub id: Option<String>,
}

/// An order that was carried out, as the record has it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GivenOrder {
    pub signature: Signature,
    /// What was done, such as `taken_out`.
    pub code: String,
    pub subject: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct RecentAnswers(VecDeque<(Time, Signature, Answer)>);

impl RecentAnswers {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Two people may happen on the same id, so the whole signature has to agree.
    pub fn find(&self, signature: &Signature, now: Time) -> Option<&Answer> {
        let mut recent = self.0.iter().filter(|&&(given, ..)| now - given <= KEPT_FOR);
        recent.find(|(_, own, _)| own == signature).map(|(.., answer)| answer)
    }

    /// An order with no id cannot be known again, and is not kept.
    pub fn keep(&mut self, signature: &Signature, answer: &Answer, now: Time) {
        if signature.id.is_none() {
            return;
        }
        self.0.retain(|&(given, ..)| now - given <= KEPT_FOR);
        self.0.push_back((now, signature.clone(), answer.clone()));
        if self.0.len() > MOST_KEPT {
            self.0.pop_front();
        }
    }
}
