//! The status must not go on calling a truck `working` once its tracker has fallen silent on the road.

use std::collections::BTreeMap;

use super::City;
use super::fault::{Fault, Kind};
use crate::fleet::Time;
use crate::simulator::Simulation;
use crate::simulator::truth::Sighting;
use crate::units::Seconds;
use crate::wire::v1;

/// It takes a few fixes outside the yard to show that a truck has left.
const SURELY_OUT: Seconds = Seconds(90.0);

#[derive(Default)]
pub(super) struct Silences {
    /// Since when the status has had each truck at work without a break, by the truck's id.
    at_work_since: BTreeMap<String, Time>,
}

impl Silences {
    pub fn watch(&mut self, status: &v1::FleetStatus, city: &City, simulation: &Simulation) -> Vec<Fault> {
        let told = status.time.map_or(simulation.now, Time::from);
        let before = std::mem::take(&mut self.at_work_since);
        for said in status.trucks.iter().filter(|said| ["working", "off_route"].contains(&said.state.as_str())) {
            self.at_work_since.insert(said.id.clone(), before.get(&said.id).copied().unwrap_or(told));
        }

        // The manual lets a tracker be switched off for as long as a refill takes, which may be twice its listed time.
        let fill_times = city.files().problem.water_points.iter().map(|point| point.fill_time);
        let longest_refill = fill_times.fold(Seconds::ZERO, Seconds::max) * 2.0;
        let longest_silence = city.policy.silent_after + longest_refill + city.lag;
        let mut faults = Vec::new();
        for (truck, driver) in simulation.drivers() {
            let Some(&at_work_since) = self.at_work_since.get(truck) else { continue };
            let Some(&Sighting { taken: heard, out_for, .. }) = driver.truth.sightings.last() else { continue };
            // A tracker may be switched off in the yard, so a truck that has left unheard cannot be told from one that
            // waits for its time to set out.
            let was_heard_on_the_road = out_for > SURELY_OUT;
            if was_heard_on_the_road && told - heard.time.max(at_work_since) > longest_silence {
                let words = format!(
                    "truck {truck} has not been heard since {:.0}, and the status has it at work",
                    heard.time.timestamp()
                );
                faults.push(Fault::new(Kind::UnnamedSilence, told, words));
            }
        }
        faults
    }
}
