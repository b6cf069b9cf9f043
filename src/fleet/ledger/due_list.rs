//! The passes that are due, and which of them have changed since the planner was last told.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize, Serializer};

use super::Due;
use crate::fleet::Pass;

/// Every way to change a pass leads through here, so none can change without the planner hearing of it.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "BTreeMap<Pass, Due>")]
pub(super) struct DueList {
    passes: BTreeMap<Pass, Due>,
    /// By the pass's number. Reading a fleet's routes asks this for every step.
    is_due: Vec<bool>,
    changed: BTreeSet<Pass>,
}

impl From<BTreeMap<Pass, Due>> for DueList {
    fn from(passes: BTreeMap<Pass, Due>) -> Self {
        let mut list = Self::default();
        passes.keys().for_each(|&pass| list.mark(pass, true));
        Self { passes, ..list }
    }
}

impl Serialize for DueList {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.passes.serialize(serializer)
    }
}

impl DueList {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Pass, &Due)> {
        self.passes.iter().map(|(&pass, due)| (pass, due))
    }

    pub fn get(&self, pass: Pass) -> Option<&Due> {
        self.passes.get(&pass)
    }

    pub fn contains(&self, pass: Pass) -> bool {
        self.is_due.get(u64::from(pass) as usize).is_some_and(|&is_due| is_due)
    }

    pub fn get_mut(&mut self, pass: Pass) -> Option<&mut Due> {
        let due = self.passes.get_mut(&pass)?;
        self.changed.insert(pass);
        Some(due)
    }

    /// Only those that are `chosen` count as changed.
    pub fn chosen_mut(&mut self, chosen: impl Fn(Pass, &Due) -> bool) -> impl Iterator<Item = (Pass, &mut Due)> {
        let passes = self.passes.iter_mut().map(|(&pass, due)| (pass, due));
        passes.filter(move |(pass, due)| chosen(*pass, due)).inspect(|(pass, _)| _ = self.changed.insert(*pass))
    }

    pub fn get_or_insert_with(&mut self, pass: Pass, new: impl FnOnce() -> Due) -> &mut Due {
        self.mark(pass, true);
        self.passes.entry(pass).or_insert_with(new)
    }

    pub fn insert(&mut self, pass: Pass, due: Due) {
        self.mark(pass, true);
        self.passes.insert(pass, due);
    }

    pub fn remove(&mut self, pass: Pass) -> Option<Due> {
        self.mark(pass, false);
        self.passes.remove(&pass)
    }

    /// Takes out the passes that are `chosen`, and returns them.
    pub fn take(&mut self, chosen: impl Fn(&Due) -> bool) -> Vec<(Pass, Due)> {
        let taken: Vec<(Pass, Due)> = self.passes.extract_if(.., |_, due| chosen(due)).collect();
        taken.iter().for_each(|&(pass, _)| self.mark(pass, false));
        taken
    }

    /// The passes that may have changed since the last call, those that are gone among them.
    pub fn take_changed(&mut self) -> BTreeSet<Pass> {
        std::mem::take(&mut self.changed)
    }

    fn mark(&mut self, pass: Pass, is_due: bool) {
        let number = u64::from(pass) as usize;
        if number >= self.is_due.len() {
            self.is_due.resize(number + 1, false);
        }
        self.is_due[number] = is_due;
        self.changed.insert(pass);
    }
}
