//! The status must not go on calling a truck `working` once its tracker has fallen silent on the road.

use std::collections::BTreeMap;

use super::City;
use super::fault::{Fault, Kind};
use crate::fleet::Time;
use crate::simulator::Simulation;
use crate::units::Seconds;
use crate::wire::v1;

/// The judge looks at the trucks every minute or sooner, and it takes a few fixes outside to show that one has left.
const SURELY_OUT: Seconds = Seconds(90.0);

#[derive(Default)]
pub(super) struct Silences {
    /// Since when the status has had each truck at work without a break, by the truck's id.
    at_work_since: BTreeMap<String, Time>,
    /// When each truck was last in its yard. A tracker may be switched off there, so a truck that has left unheard
    /// cannot be told from one that waits for its time to set out.
    last_in_yard: BTreeMap<String, Time>,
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
            let last_in_yard = self.last_in_yard.entry(truck.to_owned()).or_insert(simulation.now);
            if driver.is_in_yard(&simulation.world) {
                *last_in_yard = simulation.now;
            }
            let Some(&at_work_since) = self.at_work_since.get(truck) else { continue };
            let Some(heard) = driver.truth.sightings.last().map(|sighting| sighting.taken) else { continue };
            let was_heard_on_the_road = heard.time - *last_in_yard > SURELY_OUT;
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
