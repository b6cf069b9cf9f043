//! Who has ordered what, and the answers that let an order be sent twice without harm.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};

use super::input::Answer;
use super::{Command, Refusal, Time};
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

/// When an order was given, by whom, its answer, and its [`gist_of`] if that is known.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Answered(Time, Signature, Answer, #[serde(default)] Option<String>);

/// What a second copy has in common with the first. Tokens, new ids and times from now on differ with each try.
fn gist_of(command: &Command) -> String {
    match command {
        Command::DriverLink { truck, .. } => format!("DriverLink {truck}"),
        Command::ChangeAppointment { id, .. } => format!("ChangeAppointment {id}"),
        Command::Appoint { name, .. } => format!("Appoint {name}"),
        _ => format!("{command:?}"),
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct RecentAnswers(VecDeque<Answered>);

impl RecentAnswers {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Two people may happen on the same id, so the whole signature has to agree.
    pub fn find(&self, command: &Command, signature: &Signature, now: Time) -> Result<Option<&Answer>, Refusal> {
        match self.0.iter().find(|Answered(given, own, ..)| now - *given <= KEPT_FOR && own == signature) {
            Some(Answered(.., answer, Some(gist))) if *gist != gist_of(command) => {
                Err(Refusal::OrderIdInUse(answer.words.clone()))
            }
            found => Ok(found.map(|Answered(_, _, answer, _)| answer)),
        }
    }

    /// An order with no id cannot be known again, and is not kept.
    pub fn keep(&mut self, command: &Command, signature: &Signature, answer: &Answer, now: Time) {
        if signature.id.is_none() {
            return;
        }
        self.0.retain(|&Answered(given, ..)| now - given <= KEPT_FOR);
        self.0.push_back(Answered(now, signature.clone(), answer.clone(), Some(gist_of(command))));
        if self.0.len() > MOST_KEPT {
            self.0.pop_front();
        }
    }
}
