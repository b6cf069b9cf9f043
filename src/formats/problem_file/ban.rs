//! A ban by the hour and the date in a problem file.

use itertools::Itertools;
use jiff::civil;
use serde::{Deserialize, Serialize};

use super::PauseRecord;
use super::schedule::{names_of, read_days, read_hours};
use crate::calendar::{Calendar, Spell};
use crate::formats::bounds::{self, check};
use crate::planner::Ban;

/// A ban has no more spells, and no more periods, than this.
const MOST_TIMES: usize = 200;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct BanRecord {
    pub id: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    kinds: Vec<String>,
    /// With none, the ban is always in force, but for `except`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    during: Vec<SpellRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    except: Vec<SpellRecord>,
    /// A problem that is made for one moment has these, because its time zero is no longer `starts_at`.
    #[serde(skip_serializing_if = "Option::is_none")]
    periods: Option<Vec<PauseRecord>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SpellRecord {
    #[serde(skip_serializing_if = "Option::is_none")]
    days: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dates: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hours: Option<String>,
}

impl BanRecord {
    pub fn new(ban: &Ban, starts_at: Option<civil::Time>) -> Self {
        let Calendar { during, except } = &ban.calendar;
        let has_own_periods = ban.periods != Ban::periods_of(&ban.calendar, None, starts_at);
        let periods = ban.periods.iter().map(|period| PauseRecord { from_s: period.start, to_s: period.end });
        Self {
            id: ban.id.clone(),
            kinds: ban.kinds.clone(),
            during: during.iter().filter(|_| *during != [Spell::ALWAYS]).map(SpellRecord::new).collect(),
            except: except.iter().map(SpellRecord::new).collect(),
            periods: has_own_periods.then(|| periods.collect()),
        }
    }

    pub fn read(&self, starts_at: Option<civil::Time>) -> Result<Ban, String> {
        let periods = self.periods.as_deref().unwrap_or_default();
        if (self.during.len() + self.except.len()).max(periods.len()) > MOST_TIMES {
            return Err(format!("it has more than {MOST_TIMES} times; make several bans of it"));
        }
        for PauseRecord { from_s: from, to_s: to } in periods {
            check("from_s", from.0, bounds::MOMENT).and(check("to_s", to.0, bounds::MOMENT))?;
            if to < from {
                return Err(format!("the period from {from} to {to} ends before it begins; swap `from_s` and `to_s`"));
            }
        }
        let spells = |records: &[SpellRecord]| records.iter().map(SpellRecord::read).try_collect();
        let during = if self.during.is_empty() { vec![Spell::ALWAYS] } else { spells(&self.during)? };
        let calendar = Calendar { during, except: spells(&self.except)? };
        let periods = match self.periods {
            Some(_) => periods.iter().map(|period| period.from_s..period.to_s).collect(),
            None => Ban::periods_of(&calendar, None, starts_at),
        };
        Ok(Ban { id: self.id.clone(), kinds: self.kinds.clone(), calendar, periods, links: Vec::new() })
    }
}

impl SpellRecord {
    pub fn new(&Spell { days, dates, hours }: &Spell) -> Self {
        Self {
            days: names_of(days),
            dates: dates.map(|dates| dates.to_string()),
            hours: hours.map(|hours| hours.to_string()),
        }
    }

    pub fn read(&self) -> Result<Spell, String> {
        Ok(Spell {
            days: read_days(self.days.as_deref())?,
            dates: self.dates.as_deref().map(str::parse).transpose()?,
            hours: self.hours.as_deref().map(read_hours).transpose()?,
        })
    }
}
