//! The demo's dust sensors, over which a haze comes and goes. Within it, one building site is dustier still.

use std::collections::BTreeMap;
use std::ops::Range;

use rand::{RngExt, SeedableRng};

use crate::fleet::{District, SensorSite, Time};
use crate::simulator::Rng;
use crate::units::Seconds;
use crate::wire::v1;

const SENSORS: usize = 5;
const READ_EVERY: Seconds = Seconds(300.0);
/// From the start of the demo.
const HAZE: Range<Seconds> = Seconds(1800.0)..Seconds(4800.0);
const SITE_AT_WORK: Range<Seconds> = Seconds(3300.0)..Seconds(4800.0);
const SITE: &str = "dust3";
/// PM10 and PM2.5, in µg/m³.
const CLEAN_AIR: [f64; 2] = [45.0, 25.0];
const HAZY_AIR: [f64; 2] = [220.0, 185.0];
const AIR_AT_THE_SITE: [f64; 2] = [480.0, 200.0];

/// Places the demo's dust sensors at junctions, spread over the streets that are due.
pub(super) fn sensors_in(district: &District) -> BTreeMap<String, SensorSite> {
    let network = district.network();
    let demands = &district.problem.demands;
    let spread = demands.iter().skip(demands.len() / SENSORS / 2).step_by(demands.len().div_ceil(SENSORS).max(1));
    let places = spread.filter_map(|demand| network.node(network.link(demand.link).from).place);
    (1..).zip(places).map(|(number, place)| (format!("dust{number}"), SensorSite::at(place))).collect()
}

pub(super) struct Air {
    began: Time,
    next_reading: Time,
    rng: Rng,
}

impl Air {
    pub fn new(began: Time, seed: u64) -> Self {
        Self { began, next_reading: began, rng: Rng::seed_from_u64(seed) }
    }

    /// Returns a reading for each sensor if the next readings are due, and otherwise none.
    pub fn readings<'a>(&mut self, district: &'a District, now: Time) -> Vec<(&'a String, v1::DustReading)> {
        if now < self.next_reading {
            return Vec::new();
        }
        self.next_reading = now + READ_EVERY;
        let elapsed = now - self.began;
        let reading = |id: &'a String| {
            let air = match () {
                () if id == SITE && SITE_AT_WORK.contains(&elapsed) => AIR_AT_THE_SITE,
                () if HAZE.contains(&elapsed) => HAZY_AIR,
                () => CLEAN_AIR,
            };
            let [pm10, pm25] = air.map(|level| Some(level * self.rng.random_range(0.95..1.05)));
            (id, v1::DustReading { time: Some(now.into()), pm10, pm25, ..Default::default() })
        };
        district.sensors.keys().map(reading).collect()
    }
}
