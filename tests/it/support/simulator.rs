//! Simulated trucks on a fast clock, and what the worker reports of them.

use std::process::Stdio;

use rustix::process::Signal;
use serde_json::Value;

use super::{Process, Site, dynamix, v1};

pub fn fast_clock(speed: u32) -> String {
    format!("delivery = '60s'\nrefill = '2m'\n[clock]\nspeed = {speed}\norigin = '{}'\n", jiff::Timestamp::now())
}

/// Settings under which the fleet's clock now shows this time.
pub fn clock_at(time: jiff::Timestamp) -> String {
    let origin = jiff::Timestamp::from_second(2 * jiff::Timestamp::now().as_second() - time.as_second()).unwrap();
    format!("[clock]\nspeed = 2\norigin = '{origin}'\n")
}

pub struct Simulator(Process, tempfile::NamedTempFile);

impl Simulator {
    pub fn start(site: &Site) -> Self {
        let (report, mut command) = (tempfile::NamedTempFile::new().unwrap(), dynamix());
        command
            .args(["simulate", "--json", "--config", &site.config])
            .stdout(report.reopen().unwrap())
            .stderr(Stdio::null());
        Self(Process(command.spawn().unwrap()), report)
    }

    pub async fn truth(mut self) -> Value {
        // The worker takes a truck for home some metres before it is, which a fast clock drives in this time.
        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        self.0.signal(Signal::TERM);
        assert_eq!(self.0.exit_code().await, Some(0));
        serde_json::from_slice(&std::fs::read(self.1.path()).unwrap()).unwrap()
    }
}

pub fn is_done(status: &v1::FleetStatus) -> bool {
    status.due == 0 && !status.planning && status.trucks.iter().all(|truck| truck.finishes.is_none())
}

/// The properties of a report's features of one kind.
pub fn reported(site: &Site, [from, to]: [&str; 2], kind: &str) -> Vec<Value> {
    let report = site.run(&["report", "--format=geojson", "--from", from, "--to", to]).json();
    let all = report["features"].as_array().unwrap().iter().map(|feature| feature["properties"].clone());
    all.filter(|properties| properties["kind"] == kind).collect()
}
