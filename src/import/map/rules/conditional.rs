//! Which value of a tag holds for a truck, where several keys qualify it.
//!
//! The more specific kind of traffic wins, then a direction, then a condition, and of several conditions the last.
//! A condition on the time or the weather may or may not hold, so the answer is a list of values that are possible.

use super::key::{Key, MODES};
use super::limits;
use super::tags::Tags;
use crate::import::map::{Dimension, TruckSize};

/// Up to this many tonnes, a truck is `goods` and no `hgv`.
const LIGHT: f64 = 3.5;
const OWN_PURPOSES: [&str; 5] = ["destination", "delivery", "local", "service", "loading"];
#[rustfmt::skip]
const OTHER_TRAFFIC: [&str; 15] = [
    "customers", "agricultural", "forestry", "emergency", "psv", "bus", "taxi", "disabled", "residents",
    "resident", "permit", "permit_holder", "private", "hazmat", "trailer",
];

/// Whether a truck is this kind of traffic. Whatever light vans may not do, a heavy truck may not either.
pub(super) fn is_of_mode(truck: TruckSize, mode: &str, is_a_ban: bool) -> bool {
    match mode {
        "hgv" => truck[Dimension::Weight] > LIGHT,
        "goods" => truck[Dimension::Weight] <= LIGHT || is_a_ban,
        _ => MODES.contains(&mode),
    }
}

/// A truck that is about to use a road.
#[derive(Clone, Copy)]
pub(super) struct Trip {
    pub truck: TruckSize,
    pub is_forward: bool,
    /// Whether it has work there, or only passes through.
    pub is_destination: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    pub key: Key<'a>,
    pub text: &'a str,
    /// The whole tag.
    pub tag: (&'a str, &'a str),
    /// If not, it holds only at times.
    pub is_certain: bool,
}

/// The tags that may be about a truck, those that win first.
pub(super) struct Rules<'a>(Vec<(Key<'a>, (&'a str, &'a str))>);

impl<'a> Rules<'a> {
    pub fn of(tags: Tags<'a>, truck: TruckSize) -> Self {
        let rules = tags.0.iter().filter_map(|&(key, value)| Some((Key::parse(key)?, (key, value.trim()))));
        let applies = |(key, (_, value)): &(Key, (_, &str))| {
            key.mode.is_none_or(|mode| is_of_mode(truck, MODES[mode], *value == "no"))
        };
        let mut rules: Vec<_> = rules.filter(applies).collect();
        rules.sort_by_key(|(key, _)| (key.mode.unwrap_or(MODES.len()), key.is_forward.is_none(), !key.is_conditional));
        Self(rules)
    }

    pub fn keys(&self) -> impl Iterator<Item = Key<'a>> {
        self.0.iter().map(|&(key, _)| key)
    }

    pub fn possible(&self, subject: &str, trip: Trip) -> Vec<Value<'a>> {
        self.possible_for(|key| key.subject == subject, trip)
    }

    /// If the last is not certain, the default is possible too.
    pub fn possible_for(&self, is_wanted: impl Fn(Key) -> bool, trip: Trip) -> Vec<Value<'a>> {
        let mut values = Vec::new();
        for &(key, tag) in self.0.iter().filter(|(key, _)| is_wanted(*key) && key.is_forward != Some(!trip.is_forward))
        {
            let clauses = if key.is_conditional { clauses(tag.1, trip) } else { vec![(tag.1, Holds::Yes)] };
            for (text, holds) in clauses.into_iter().rev().filter(|&(_, holds)| holds != Holds::No) {
                values.push(Value { key, text, tag, is_certain: holds == Holds::Yes });
                if holds == Holds::Yes {
                    return values;
                }
            }
        }
        values
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Holds {
    No,
    AtTimes,
    Yes,
}

/// Of `no @ (Mo-Fr 07:00-09:00; Sa); delivery @ weight>7.5`. Mappers often leave out the brackets, so a
/// semicolon ends a clause only where another value follows it.
fn clauses(text: &str, trip: Trip) -> Vec<(&str, Holds)> {
    let mut parts = text.split('@').peekable();
    let (mut value, mut clauses) = (parts.next().unwrap_or_default(), Vec::new());
    while let Some(part) = parts.next() {
        let split = part.rsplit_once(')').or_else(|| part.split_once(';')).filter(|_| parts.peek().is_some());
        let (condition, next) = split.unwrap_or((part, ""));
        clauses.push((value.trim_matches([';', ',', ' ']), holds(condition, trip)));
        value = next;
    }
    if clauses.is_empty() { vec![(text, Holds::AtTimes)] } else { clauses }
}

fn holds(condition: &str, trip: Trip) -> Holds {
    let condition = condition.to_lowercase().replace(['(', ')'], " ");
    let any = |terms: &str| {
        terms.split(';').filter(|term| !term.trim().is_empty()).map(|term| term_holds(term.trim(), trip)).max()
    };
    condition.split(" and ").map(|terms| any(terms).unwrap_or(Holds::AtTimes)).min().unwrap_or(Holds::AtTimes)
}

fn term_holds(term: &str, trip: Trip) -> Holds {
    let is_true = match term {
        _ if OWN_PURPOSES.contains(&term) => Some(trip.is_destination),
        _ if OTHER_TRAFFIC.contains(&term) => Some(false),
        _ if MODES.contains(&term) => Some(is_of_mode(trip.truck, term, false)),
        _ => compare(term, trip.truck),
    };
    is_true.map_or(Holds::AtTimes, |is_true| if is_true { Holds::Yes } else { Holds::No })
}

fn compare(term: &str, truck: TruckSize) -> Option<bool> {
    let (property, rest) = term.split_at(term.find(['<', '>', '='])?);
    let (operator, amount) = rest.split_at(rest.find(|letter| !"<>=".contains(letter))?);
    let dimension = limits::dimension(&format!("max{}", property.trim().trim_start_matches("max")))?;
    let (own, stated) = (truck[dimension], limits::amount(amount, dimension)?);
    match operator {
        ">" => Some(own > stated),
        ">=" => Some(own >= stated),
        "<" => Some(own < stated),
        "<=" => Some(own <= stated),
        _ => None,
    }
}
