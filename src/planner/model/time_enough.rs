//! Finds the tasks that no shift has the time for, once the distances are known.

use super::{Micros, Model, StopId, Task, VehicleId, seconds};
use crate::network::routing::Tariff;

/// Whether some vehicle could serve `task`, if it had nothing else to do, and be home in time.
pub(super) fn fits_a_shift(model: &Model, vehicles: &[VehicleId], task: StopId) -> bool {
    let Task { load, spray_time, window, entry, exit, .. } = model.tasks[task];
    let quickest_fill = model.quickest_fill;
    let mut able = vehicles.iter().filter(|&&id| model.can_serve(id, task)).peekable();
    let fits = |&id: &VehicleId| {
        let vehicle = &model.vehicles[id];
        let refills = Micros::from(load > vehicle.water) + Micros::from(model.problem.rules.end_full);
        let opens = window.map_or(0.0, |window| vehicle.working(window.earliest) - vehicle.ready);
        let there = model.distances.drives::<true>([vehicle.start; 2], entry)[0];
        let exit = model.distances.shift(exit, vehicle.layer);
        let back = model.distances.drives::<true>(exit, [vehicle.home; 2]).map(|[back, _]| back);
        let factor = vehicle.truck.time_factor;
        let ways = there.into_iter().zip(back).filter(|&(there, back)| !Tariff::is_impassable((there + back).cost()));
        ways.into_iter().any(|(there, back)| {
            let arrives = model.clock.time(there) * factor;
            let is_before_its_ban =
                window.is_none_or(|window| vehicle.wall(vehicle.ready + arrives) <= window.last_start);
            let begins = (arrives + seconds(refills * quickest_fill)).max(opens);
            is_before_its_ban && begins + (seconds(spray_time) + model.clock.time(back)) * factor <= vehicle.hours
        })
    };
    // Where no vehicle gets there at all, time is not the reason.
    able.peek().is_none() || able.any(fits)
}
