//! Reads the tags of a road or a barrier for each size of truck and each time that they name, and says whom they keep out.

use super::access::{AT_TIMES, Verdict};
use super::conditional::{Rules, When};
use super::flow::Flow;
use super::key::depends_on_size;
use super::tags::Tags;
use crate::calendar::{Calendar, Spell};
use crate::import::map::TruckSize;
use crate::import::map::findings::{Finding, Kind};
use crate::import::map::fleet::{Fleet, SizeSet};

/// With more conditions on the time than this, each is taken to be possible at all times.
const MOST_CONDITIONS: usize = 6;
const OVER: Kind = Kind::Ignored("rules whose dates are over");

/// What the tags mean for one size of truck at one time.
#[derive(Clone)]
pub(super) struct Reading {
    pub flow: Flow,
    pub verdict: Verdict,
}

/// Some sizes of truck may not pass.
#[derive(Clone, Debug)]
pub(crate) struct Exclusion {
    pub sizes: SizeSet,
    /// With none, they never may.
    pub calendar: Option<Calendar>,
    pub verdict: Verdict,
}

#[derive(Default)]
pub(super) struct Readings {
    /// Those in which a truck may pass.
    pub open: Vec<Reading>,
    /// Those of the sizes that never may.
    pub closed: Vec<Reading>,
    pub exclusions: Vec<Exclusion>,
    pub findings: Vec<Finding>,
}

impl Readings {
    /// `read` adds to its last argument what it has taken on the safe side.
    pub fn of(
        tags: Tags,
        fleet: &Fleet,
        read: impl Fn(&Rules, TruckSize, &mut Vec<Finding>) -> Result<Reading, Finding>,
    ) -> Result<Self, Finding> {
        let mut readings = Self::default();
        let is_alike_for_all = !tags.0.iter().any(|(key, _)| depends_on_size(key));
        for (position, &truck) in fleet.sizes.iter().enumerate().take(if is_alike_for_all { 1 } else { usize::MAX }) {
            let sizes = if is_alike_for_all { fleet.all_sizes() } else { SizeSet::only(position) };
            let rules = Rules::of(tags, truck, fleet.today);
            readings.add(sizes, rules, fleet, |rules, findings| read(rules, truck, findings))?;
        }
        Ok(readings)
    }

    fn add(
        &mut self,
        sizes: SizeSet,
        mut rules: Rules,
        fleet: &Fleet,
        read: impl Fn(&Rules, &mut Vec<Finding>) -> Result<Reading, Finding>,
    ) -> Result<(), Finding> {
        let mut conditions = rules.conditions_on_time();
        let over = conditions.extract_if(.., |(times, _)| times.are_over_by(fleet.today));
        self.findings.extend(over.map(|(_, (key, value))| OVER.because(key, value)));
        if conditions.len() > MOST_CONDITIONS {
            conditions.clear();
        } else {
            rules.when = When::Otherwise;
        }
        let otherwise = read(&rules, &mut self.findings)?;

        let mut open = Vec::new();
        let mut bans = Vec::new();
        let mut exceptions = Vec::new();
        let mut always_closed = None;
        for (times, (key, value)) in conditions {
            self.findings.extend((!times.is_exact()).then(|| AT_TIMES.because(key, value)));
            rules.when = When::During(times.clone());
            let reading = read(&rules, &mut self.findings)?;
            if !reading.verdict.access.is_closed() {
                exceptions.extend(times.at_least);
                open.push(reading);
            } else if times.may_be_always() {
                always_closed = Some(reading);
            } else {
                bans.push((Calendar { during: times.at_most, except: Vec::new() }, reading.verdict));
            }
        }
        match otherwise.verdict.access.is_closed() {
            false => open.push(otherwise),
            true if exceptions.is_empty() => always_closed = Some(otherwise),
            true => bans.push((Calendar { during: vec![Spell::ALWAYS], except: exceptions }, otherwise.verdict)),
        }

        if let Some(reading) = always_closed {
            self.exclusions.push(Exclusion { sizes, calendar: None, verdict: reading.verdict.clone() });
            self.closed.push(reading);
        } else {
            let ban = |(calendar, verdict)| Exclusion { sizes, calendar: Some(calendar), verdict };
            self.exclusions.extend(bans.into_iter().map(ban));
            self.open.extend(open);
        }
        Ok(())
    }

    /// The strictest reading in which a truck may pass; with none, the mildest in which it may not.
    pub fn deciding(&self) -> Option<&Reading> {
        let strictest_open = self.open.iter().max_by_key(|reading| &reading.verdict);
        strictest_open.or(self.closed.iter().min_by_key(|reading| &reading.verdict))
    }
}

impl Exclusion {
    /// For a road or a barrier that some truck may pass at some time.
    pub(in crate::import::map) fn finding(&self) -> Finding {
        let kind = match self.calendar {
            Some(_) => {
                Kind::Restricted("roads and barriers with a ban for certain hours or dates, open at other times")
            }
            None => Kind::Restricted("roads and barriers that only some of the trucks may pass"),
        };
        Finding { kind, tag: Some(self.verdict.tag.clone()) }
    }
}
