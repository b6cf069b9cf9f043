//! Runs a simulated day for many seeds, and names each seed that fails.
//!
//! `DYNAMIX_TEST_DAYS` chooses the seeds: `300` for the first 300, or `36-40`. With `DYNAMIX_TEST_SECONDS`, no further
//! day is begun after that time.

use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::anyhow;

use super::Tally;
use crate::simulator::judge::Credit;

/// One kind of day.
pub(super) struct Story {
    pub name: &'static str,
    /// How many seeds are run when none are chosen.
    pub usual_seeds: u64,
    /// Its share of `DYNAMIX_TEST_SECONDS`. The shares follow what a seed costs, so that all stories get about as far.
    pub share_of_time: f64,
}

/// Runs `day` for each chosen seed. Prints what the judge counted, and fails if any day does.
///
/// The threads are not rayon's: one of those that waits for a search takes up another day meanwhile, until
/// its stack overflows.
pub(super) fn each_day(story: Story, day: impl Fn(u64) -> anyhow::Result<Tally> + Sync) -> Vec<Tally> {
    let Story { name, usual_seeds, share_of_time } = story;
    let seeds = Mutex::new(chosen_seeds(usual_seeds));
    let seconds = std::env::var("DYNAMIX_TEST_SECONDS").ok().filter(|seconds| !seconds.is_empty());
    let ends =
        seconds.map(|seconds| Instant::now() + Duration::from_secs(seconds.parse().unwrap()).mul_f64(share_of_time));
    let next_seed = || seeds.lock().unwrap().next().filter(|_| ends.is_none_or(|ends| Instant::now() < ends));
    let run = |seed| {
        let result = catch_unwind(AssertUnwindSafe(|| day(seed))).unwrap_or_else(|_| Err(anyhow!("it panicked")));
        result.inspect_err(|error| println!("{name}, seed {seed} FAILED: {error:#}")).map_err(|_| seed)
    };
    let results: Vec<Result<Tally, u64>> = std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().unwrap().get();
        let work = || std::iter::from_fn(next_seed).map(run).collect::<Vec<_>>();
        let threads: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });

    let failed: Vec<u64> = results.iter().filter_map(|result| result.as_ref().err().copied()).collect();
    let tallies: Vec<Tally> = results.into_iter().flatten().collect();
    println!("{name}: {} passed and {} failed. {}", tallies.len(), failed.len(), summary(&tallies));
    assert!(failed.is_empty(), "{name} failed with the seeds {failed:?}");
    assert!(!tallies.is_empty(), "no seed was run");
    tallies
}

fn chosen_seeds(usual: u64) -> RangeInclusive<u64> {
    let chosen = std::env::var("DYNAMIX_TEST_DAYS").unwrap_or(usual.to_string());
    let (first, last) = chosen.split_once('-').unwrap_or(("1", &chosen));
    first.parse().unwrap()..=last.parse().unwrap()
}

fn summary(tallies: &[Tally]) -> String {
    let sum = |of: fn(&Tally) -> usize| tallies.iter().map(of).sum::<usize>();
    let credited = sum(|tally| tally.credited);
    let falsely = sum(|tally| tally.falsely_credited);
    let share = 100.0 * falsely as f64 / credited.max(1) as f64;
    let dry_share = |of: fn(&Tally) -> Credit| {
        let credit: Credit = tallies.iter().map(of).sum();
        100.0 * credit.dry.0 / credit.length.0.max(1.0)
    };
    format!(
        "{falsely} of {credited} passes were falsely credited ({share:.3}%). \
         By length that is {:.3}% with a spray signal, and {:.3}% without. {} were unproved, and {} of those dry. \
         Beyond help were {} of {} routes, and {} dry tanks.",
        dry_share(|tally| tally.with_signal),
        dry_share(|tally| tally.without_signal),
        sum(|tally| tally.unproved),
        sum(|tally| tally.unproved_and_dry),
        sum(|tally| tally.routes_sent_blind),
        sum(|tally| tally.routes),
        sum(|tally| tally.tanks_beyond_help),
    )
}
