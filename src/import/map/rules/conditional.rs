//! Which value of a tag holds for a truck, where several keys qualify it.
//!
//! The more specific kind of traffic wins, then a direction, then a condition, and of several conditions the last.
//! A condition on the weather may or may not hold, so the answer is a list of values that are possible. The same goes for
//! a condition on the time, unless the reader says [`When`] it wants to know.

use itertools::Itertools;
use jiff::civil::Date;

use super::key::{Key, MODES};
use super::limits;
use super::tags::Tags;
use super::times::Times;
use crate::import::map::{Dimension, TruckSize};

/// Up to this many tonnes, a truck is `goods` and no `hgv`.
const HEAVIEST_LIGHT_TRUCK: f64 = 3.5;
/// Conditions that hold for a truck that has work on the road.
const OWN_PURPOSES: [&str; 5] = ["destination", "delivery", "local", "service", "loading"];
/// Conditions that never hold for a water truck.
#[rustfmt::skip]
const OTHER_TRAFFIC: [&str; 15] = [
    "customers", "agricultural", "forestry", "emergency", "psv", "bus", "taxi", "disabled", "residents",
    "resident", "permit", "permit_holder", "private", "hazmat", "trailer",
];

/// Whether a truck is this kind of traffic. Whatever light vans may not do, a heavy truck may not either.
pub(super) fn is_of_mode(truck: TruckSize, mode: &str, is_a_ban: bool) -> bool {
    match mode {
        "hgv" => truck[Dimension::Weight] > HEAVIEST_LIGHT_TRUCK,
        "goods" => truck[Dimension::Weight] <= HEAVIEST_LIGHT_TRUCK || is_a_ban,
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
    /// The key and the whole value of the tag that `text` comes from.
    pub tag: (&'a str, &'a str),
    /// Whether the value always holds, and not only at times.
    pub is_certain: bool,
}

/// The time for which access tags and limits are read.
#[derive(Clone, PartialEq)]
pub(super) enum When {
    /// Each condition on the time may hold or not.
    Any,
    /// This condition on the time holds, and no other does.
    During(Times),
    /// No condition on the time holds.
    Otherwise,
}

type Tag<'a> = (&'a str, &'a str);

pub(super) struct Rules<'a> {
    /// The tags that may apply to the truck, in order of precedence.
    tags: Vec<(Key<'a>, Tag<'a>)>,
    truck: TruckSize,
    today: Date,
    pub when: When,
}

impl<'a> Rules<'a> {
    pub fn of(tags: Tags<'a>, truck: TruckSize, today: Date) -> Self {
        let rules = tags.0.iter().filter_map(|&(key, value)| Some((Key::parse(key)?, (key, value.trim()))));
        let applies = |(key, (_, value)): &(Key, (_, &str))| {
            key.mode.is_none_or(|mode| is_of_mode(truck, MODES[mode], *value == "no"))
        };
        let mut rules: Vec<_> = rules.filter(applies).collect();
        rules.sort_by_key(|(key, _)| (key.mode.unwrap_or(MODES.len()), key.is_forward.is_none(), !key.is_conditional));
        Self { tags: rules, truck, today, when: When::Any }
    }

    pub fn keys(&self) -> impl Iterator<Item = Key<'a>> {
        self.tags.iter().map(|&(key, _)| key)
    }

    /// The different times that its access tags and limits name, each with its tag.
    pub fn conditions_on_time(&self) -> Vec<(Times, Tag<'a>)> {
        let trip = Trip { truck: self.truck, is_forward: true, is_destination: false };
        let tags = self.tags.iter().filter(|(key, _)| key.is_conditional && can_be_planned_by_time(*key));
        let conditions =
            tags.flat_map(|&(_, tag)| clauses(tag.1).into_iter().map(move |(_, condition)| (condition, tag)));
        let times = conditions.filter_map(|(condition, tag)| {
            let (_, about_time) = split_condition(condition, trip);
            Some((Times::parse(&about_time?)?, tag))
        });
        times.unique_by(|(times, _)| times.clone()).collect()
    }

    pub fn possible(&self, subject: &str, trip: Trip) -> Vec<Value<'a>> {
        self.possible_for(|key| key.subject == subject, trip)
    }

    /// Returns the values that may hold for a trip, in order of precedence, up to the first that is certain. If the
    /// last one is not certain, the tag's default is possible too.
    pub fn possible_for(&self, is_wanted: impl Fn(Key) -> bool, trip: Trip) -> Vec<Value<'a>> {
        let mut values = Vec::new();
        let wanted = self.tags.iter().filter(|(key, _)| is_wanted(*key) && key.is_forward != Some(!trip.is_forward));
        for &(key, tag) in wanted {
            let when = if can_be_planned_by_time(key) { &self.when } else { &When::Any };
            let judged = |(text, condition)| (text, self.holds(condition, trip, when));
            let clauses = match key.is_conditional {
                true => clauses(tag.1).into_iter().map(judged).collect(),
                false => vec![(tag.1, Holds::Yes)],
            };
            for (text, holds) in clauses.into_iter().rev().filter(|&(_, holds)| holds != Holds::No) {
                values.push(Value { key, text, tag, is_certain: holds == Holds::Yes });
                if holds == Holds::Yes {
                    return values;
                }
            }
        }
        values
    }

    fn holds(&self, condition: &str, trip: Trip, when: &When) -> Holds {
        let (by_the_truck, rest) = split_condition(condition, trip);
        let Some(rest) = rest else { return by_the_truck };
        let by_the_time = match (Times::parse(&rest), when) {
            (Some(times), _) if times.are_over_by(self.today) => Holds::No,
            (None, _) | (_, When::Any) => Holds::AtTimes,
            (Some(times), When::During(supposed)) if times == *supposed => Holds::Yes,
            (Some(_), _) => Holds::No,
        };
        by_the_truck.min(by_the_time)
    }
}

/// Whether a plan can follow this key's conditions on the time. It can keep a truck off a road for some hours, but it
/// cannot change the road's direction, its turns or its speed.
fn can_be_planned_by_time(key: Key) -> bool {
    key.subject == "access" || limits::dimension(key.subject).is_some()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Holds {
    No,
    AtTimes,
    Yes,
}

/// Splits text such as `no @ (Mo-Fr 07:00-09:00; Sa); delivery @ weight>7.5` into values and their conditions. Mappers
/// often leave out the brackets, so a semicolon ends a clause only where another value follows it.
fn clauses(text: &str) -> Vec<(&str, &str)> {
    let mut parts = text.split('@').peekable();
    let mut value = parts.next().unwrap_or_default();
    let mut clauses = Vec::new();
    while let Some(part) = parts.next() {
        let split = part.rsplit_once(')').or_else(|| part.split_once(';')).filter(|_| parts.peek().is_some());
        let (condition, next) = split.unwrap_or((part, ""));
        clauses.push((value.trim_matches([';', ',', ' ']), condition));
        value = next;
    }
    if clauses.is_empty() { vec![(text, "")] } else { clauses }
}

/// Returns whether the parts of a condition hold that are about the truck and its purpose, and the text of all its other
/// parts, which may be about the time.
fn split_condition(condition: &str, trip: Trip) -> (Holds, Option<String>) {
    let condition = condition.replace(['(', ')'], " ").replace(" AND ", " and ").replace(" And ", " and ");
    let mut by_the_truck = Holds::Yes;
    let mut rest = Vec::new();
    for part in condition.split(" and ") {
        let terms = part.split(';').map(str::trim).filter(|term| !term.is_empty());
        let answers = terms.map(|term| term_holds(&term.to_lowercase(), trip)).collect_vec();
        match answers.iter().max().filter(|_| answers.iter().any(|&answer| answer != Holds::AtTimes)) {
            Some(&any) => by_the_truck = by_the_truck.min(any),
            None => rest.push(part.trim()),
        }
    }
    (by_the_truck, (!rest.is_empty()).then(|| rest.join(" ")))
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

/// Evaluates a term such as `weight>7.5` for a truck. Returns `None` if the term is no such comparison.
fn compare(term: &str, truck: TruckSize) -> Option<bool> {
    let (property, rest) = term.split_at(term.find(['<', '>', '='])?);
    let (operator, amount) = rest.split_at(rest.find(|letter| !"<>=".contains(letter))?);
    let dimension = limits::dimension(&format!("max{}", property.trim().trim_start_matches("max")))?;
    let own = truck[dimension];
    let stated = limits::amount(amount, dimension)?;
    match operator {
        ">" => Some(own > stated),
        ">=" => Some(own >= stated),
        "<" => Some(own < stated),
        "<=" => Some(own <= stated),
        _ => None,
    }
}
