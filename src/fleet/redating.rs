//! Changes every [`Time`] in a part of the stored state.
//!
//! Times lie in some fifty fields, and a list of them would miss the next one that is added. So the value is written
//! out and read back as at a restart, and each time passes through [`redate`] as it is read.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};

use super::Time;

type Change = Box<dyn Fn(Time) -> Time>;

thread_local! {
    /// It is set only while [`redated`] reads a value back. Serde has no other way to hand a field any context.
    static CHANGE: RefCell<Option<Change>> = const { RefCell::new(None) };
}

#[derive(Debug, thiserror::Error)]
#[error("cannot change the times in the fleet's state: {0}")]
pub(crate) struct RedatingError(String);

/// Takes the change out of force when it is dropped, also by a panic.
struct InForce;

impl Drop for InForce {
    fn drop(&mut self) {
        CHANGE.set(None);
    }
}

/// A copy of `value` in which each time is changed. What a restart forgets is not in the copy.
pub(super) fn redated<T: Serialize + DeserializeOwned>(
    value: &T,
    change: impl Fn(Time) -> Time + 'static,
) -> Result<T, RedatingError> {
    let stored = rmp_serde::to_vec_named(value).map_err(|error| RedatingError(error.to_string()))?;
    CHANGE.set(Some(Box::new(change)));
    let _in_force = InForce;
    rmp_serde::from_slice(&stored).map_err(|error| RedatingError(error.to_string()))
}

/// The latest time in `value` that is not after `limit`, or the epoch if there is none.
pub(super) fn latest_up_to<T: Serialize + DeserializeOwned>(value: &T, limit: Time) -> Result<Time, RedatingError> {
    let latest = Rc::new(Cell::new(Time::default()));
    let found = latest.clone();
    redated(value, move |time| {
        if time <= limit {
            found.set(found.get().max(time));
        }
        time
    })?;
    Ok(latest.get())
}

/// Every time that is read from a stored form must pass through here.
pub(super) fn redate(time: Time) -> Time {
    CHANGE.with_borrow(|change| change.as_ref().map_or(time, |change| change(time)))
}

pub(super) fn read_seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    f64::deserialize(deserializer).map(|seconds| redate(Time(seconds)).0)
}
