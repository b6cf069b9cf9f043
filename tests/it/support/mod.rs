//! Real processes on loopback, each ended when its handle is dropped.

mod broker;
mod certificates;
mod commands;
mod fleet;
mod mqtt;
mod simulator;
mod worker;

use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

pub use broker::{Broker, SERVER, free_port};
pub use certificates::Certificates;
pub use commands::{assert_says, each, import, import_village, map, scratch, solve, zipped};
pub use fleet::{Fleet, grid, place};
pub use mqtt::Mqtt;
use rustix::process::{Pid, Signal, kill_process};
pub use simulator::{Simulator, clock_at, fast_clock, is_done, reported};
pub use worker::{Site, Worker};

#[allow(clippy::all, dead_code, missing_docs)]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/dynamix.v1.rs"));
    include!(concat!(env!("OUT_DIR"), "/dynamix.v1.serde.rs"));
}

/// Only a bound on waiting, so that a broken test ends; nothing is judged by its speed.
pub const PATIENCE: Duration = Duration::from_secs(90);

pub fn in_checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn fixture(name: &str) -> String {
    in_checkout("tests/fixtures").join(name).display().to_string()
}

/// A number from the environment, which varies a run.
pub fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |value| value.parse().unwrap())
}

pub fn dynamix() -> Command {
    Command::new(env!("CARGO_BIN_EXE_dynamix"))
}

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn json(&self) -> serde_json::Value {
        assert_eq!(self.code, 0, "{}", self.err);
        serde_json::from_str(&self.out).unwrap()
    }
}

pub fn run(arguments: &[&str]) -> Ran {
    let output = dynamix().args(arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
}

pub async fn until<T>(what: &str, mut found: impl AsyncFnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(value) = found().await {
            return value;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        tokio::time::sleep(Duration::from_millis(25)).await;
    }
}

pub struct Process(pub Child);

impl Process {
    pub fn signal(&mut self, signal: Signal) {
        if self.0.try_wait().unwrap().is_none() {
            kill_process(Pid::from_child(&self.0), signal).unwrap();
        }
    }

    pub fn kill(&mut self) {
        self.signal(Signal::KILL);
        self.0.wait().unwrap();
    }

    pub async fn exit_code(&mut self) -> Option<i32> {
        until("a process to end", async || self.0.try_wait().unwrap()).await.code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
