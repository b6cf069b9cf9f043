//! `--trucks`: a CSV file of trucks, with their depots, tanks, plates and hours.

use rustc_hash::FxHashMap;

use super::depots::junction_near;
use super::shifts::{self, Hours};
use crate::formats::table::{Column, LAT, LON, Row, Table, normalise};
use crate::formats::wire::check_id;
use crate::formats::{Flaw, bounds};
use crate::network::{Network, NodeId};
use crate::planner::{Depot, DepotId, Truck};
use crate::units::Litres;

const ID: Column = &["id", "truck", "truck_id", "name", "编号"];
const PLATE: Column = &["plate", "licence_plate", "license_plate", "number_plate", "车牌", "车牌号"];
const DEVICE: Column = &["device", "device_id", "tracker", "imei"];
const DEPOT: Column = &["depot", "depot_id", "depot_name", "车场"];
const TANK: Column = &["tank_l", "tank", "tank_litres", "tank_liters", "capacity", "capacity_l"];
const SPARE: Column = &["spare"];
/// Less than this is no sprinkler's tank, but its size in cubic metres.
const SMALLEST_TANK: f64 = 50.0;

/// Adds to `depots` those that the rows give a place for. With no depot at all, `central` gives one.
/// Also returns the time of day that the trucks' hours count from.
pub(super) fn parse(
    text: &str,
    network: &Network,
    depots: &mut Vec<Depot>,
    central: &mut impl FnMut() -> Result<NodeId, Flaw>,
) -> Result<(Vec<Truck>, Option<jiff::civil::Time>), Flaw> {
    let table =
        Table::parse(text, &[&[ID, PLATE, DEVICE, DEPOT, LON, LAT, TANK, SPARE][..], &shifts::COLUMNS].concat())?;
    table.require(if table.has(PLATE) { PLATE } else { ID })?;
    let placed: Vec<Option<DepotId>> =
        table.rows().map(|row| declare_depot(row, network, depots)).collect::<Result<_, _>>()?;
    if depots.is_empty() {
        let name = table.rows().find_map(|row| row.text(DEPOT)).unwrap_or("d1");
        depots.push(Depot { id: name.to_owned(), node: central()? });
    }
    let mut lines: FxHashMap<String, usize> = FxHashMap::default();
    let truck = |(row, placed): (Row, Option<DepotId>)| {
        let plate = row.text(PLATE).map(str::to_owned);
        let id = row.text(ID).map(str::to_owned).or(plate.as_ref().map(|plate| plate.replace(char::is_whitespace, "")));
        let id = id.ok_or_else(|| row.flaw("the truck has neither an `id` nor a `plate`"))?;
        check_id("truck", &id).map_err(|cause| row.flaw(cause))?;
        if let Some(line) = lines.insert(id.clone(), row.line) {
            return Err(row.flaw(format_args!("truck {id:?} is already on line {line}; list it once")));
        }
        let tank = row.amount(TANK)?;
        bounds::check("tank_l", tank, SMALLEST_TANK..=*bounds::TANK.end())
            .map_err(|cause| row.flaw(format_args!("{cause}, in litres")))?;
        let depot = placed.map_or_else(|| find_depot(row, depots), Ok)?;
        let (spare, device) = (row.yes_or_no(SPARE)?.unwrap_or(false), row.text(DEVICE).map(str::to_owned));
        Ok(Truck { tank: tank.map(Litres), spare, plate, device, ..Truck::parked(id, depot) })
    };
    let mut trucks: Vec<Truck> = table.rows().zip(placed).map(truck).collect::<Result<_, _>>()?;
    let hours: Vec<Option<Hours>> = table.rows().map(Hours::read).collect::<Result<_, _>>()?;
    let time_zero = hours.iter().flatten().map(|hours| hours.start).min();
    for (truck, hours) in trucks.iter_mut().zip(&hours) {
        hours.as_ref().zip(time_zero).into_iter().for_each(|(hours, zero)| hours.give_to(truck, zero));
    }
    if trucks.is_empty() { Err(Flaw::new("the file lists no truck")) } else { Ok((trucks, time_zero)) }
}

fn position(depots: &[Depot], name: &str) -> Option<usize> {
    depots.iter().position(|depot| normalise(&depot.id) == normalise(name))
}

fn declare_depot(row: Row, network: &Network, depots: &mut Vec<Depot>) -> Result<Option<DepotId>, Flaw> {
    let Some(place) = row.place()? else { return Ok(None) };
    let (node, name) = (junction_near(network, place).map_err(|cause| row.flaw(cause))?, row.text(DEPOT));
    match name.map_or_else(|| depots.iter().position(|depot| depot.node == node), |name| position(depots, name)) {
        Some(known) if depots[known].node == node => Ok(Some(DepotId::new(known))),
        Some(known) => {
            Err(row.flaw(format_args!("depot {:?} was given another place before; give it one", depots[known].id)))
        }
        None => {
            let unused =
                (depots.len() + 1..).map(|number| format!("d{number}")).find(|id| position(depots, id).is_none());
            depots.push(Depot { id: name.map(str::to_owned).or(unused).unwrap_or_default(), node });
            Ok(Some(DepotId::new(depots.len() - 1)))
        }
    }
}

fn find_depot(row: Row, depots: &[Depot]) -> Result<DepotId, Flaw> {
    let known = depots.iter().map(|depot| depot.id.as_str()).collect::<Vec<_>>().join(", ");
    let found = match row.text(DEPOT) {
        Some(name) => position(depots, name).or_else(|| position(depots, &format!("d{name}"))),
        None => (depots.len() == 1).then_some(0),
    };
    found.map(DepotId::new).ok_or_else(|| {
        row.flaw(format_args!(
            "`depot` must be one of {known}; or give the depot's place in `lon` and `lat`, or by --depot"
        ))
    })
}
