//! `--trucks`: a table of trucks, with their depots, tanks, sizes, plates and hours.

use rustc_hash::FxHashMap;

use super::ListFile;
use super::depots::junction_near;
use super::dose::{NARROWEST_SPRAY, read_width};
use super::shifts::{self, Hours};
use crate::calendar::{DaySet, Weekdays};
use crate::formats::json::rounded;
use crate::formats::table::{Column, Form, LAT, LON, Quantity, Row, Table, normalise};
use crate::formats::{FileError, FileKind, Flaw, Remarks, bounds, days_off, text, weekdays};
use crate::import::map::{Dimension, StatedSize, TruckSize};
use crate::network::{LonLat, Network, NodeId};
use crate::planner::{Depot, DepotId, Truck};
use crate::units::Litres;
use crate::wire::check_id;

const ID: Column = &["id", "truck", "truck_id", "name", "编号", "vehicle", "vehicle_id", "车辆编号"];
const PLATE: Column = &["plate", "licence_plate", "license_plate", "number_plate", "车牌", "车牌号", "车牌号码"];
const DEVICE: Column = &["device", "device_id", "tracker", "imei", "设备号", "终端号"];
const DEPOT: Column = &["depot", "depot_id", "depot_name", "车场"];
const TANK: Column = &[
    "tank_l",
    "tank",
    "tank_litres",
    "tank_liters",
    "capacity",
    "capacity_l",
    "tank_size",
    "tank_capacity",
    "罐体容积",
    "容积",
];
const SPRAY_WIDTH: Column = &["spray_width_m", "spray_width", "spraying_width", "洒水宽度"];
const SPARE: Column = &["spare"];
const DAYS_OFF: Column = &["days_off", "day_off", "rest_days", "休息日", "轮休"];
const WORKING_DAYS: Column = &["working_days", "work_days", "workdays", "工作日", "上班日"];
const LEAVE: Column = &["leave", "vacation", "holidays", "休假", "请假"];
/// The columns for a truck's size, in the order of [`Dimension::ALL`]. Each dimension has one column whose name states
/// the unit, and one whose name does not.
const SIZES: [[Column; 2]; 5] = [
    [&["weight_t", "gross_weight_t", "weight_tonnes"], &["weight", "总质量"]],
    [&["axle_load_t", "axle_t"], &["axle_load", "轴重"]],
    [&["height_m"], &["height", "车高"]],
    [&["width_m"], &["width", "车宽"]],
    [&["length_m"], &["length", "车长"]],
];
/// No sprinkler's tank holds fewer litres than this. A smaller number is probably in cubic metres, and is refused.
const SMALLEST_TANK: f64 = 50.0;
const MOST_TRUCKS: usize = 20_000;

/// A truck list. The sizes and the depots' places are read at once, because reading the map needs them. The rest is
/// read by [`Self::trucks`], once there is a network.
pub(super) struct TruckList<'a> {
    pub file: ListFile<'a>,
    pub remarks: Remarks,
    table: Table,
    /// The size of each truck, in the list's order. There is at least one.
    pub sizes: Vec<TruckSize>,
    /// The places that the rows give for depots.
    pub depot_places: Vec<LonLat>,
}

impl<'a> TruckList<'a> {
    /// `size` and `tank` are for a truck whose row does not say.
    pub fn read(file: ListFile<'a>, size: StatedSize, tank: Litres) -> Result<Self, FileError> {
        text::read_bytes_with(file.path, FileKind::LIST, |bytes| {
            let columns = [
                &[ID, PLATE, DEVICE, DEPOT, LON, LAT, TANK, SPARE, SPRAY_WIDTH, DAYS_OFF, WORKING_DAYS, LEAVE][..],
                SIZES.as_flattened(),
                &shifts::COLUMNS,
            ]
            .concat();
            let table = Table::parse(bytes, &Form::list("--truck-column", MOST_TRUCKS, columns), file.mapping)?;
            table.require(if table.has(PLATE) { PLATE } else { ID })?;
            super::lookalikes::check_trucks(&table)?;
            let mut remarks = table.remarks();
            let sizes: Vec<_> =
                table.rows().map(|row| size_of(row, size, tank, &mut remarks)).collect::<Result<_, _>>()?;
            if sizes.is_empty() {
                return Err(Flaw::new("the file lists no truck"));
            }
            let depot_places = table.rows().filter_map(|row| row.place().transpose()).collect::<Result<_, _>>()?;
            Ok(Self { file, remarks, table, sizes, depot_places })
        })
    }

    /// Returns the trucks, and the time of day that their hours count from. The depots that the rows give a place for
    /// are added to `depots`. If there is then no depot at all, one is put at the junction that `central` returns.
    pub fn trucks(
        &self,
        network: &Network,
        depots: &mut Vec<Depot>,
        central: &mut impl FnMut() -> Result<NodeId, Flaw>,
    ) -> Result<(Vec<Truck>, Option<jiff::civil::Time>), Flaw> {
        let table = &self.table;
        let placed: Vec<Option<DepotId>> =
            table.rows().map(|row| declare_depot(row, network, depots)).collect::<Result<_, _>>()?;
        if depots.is_empty() {
            let name = table.rows().find_map(|row| row.text(DEPOT)).unwrap_or("d1");
            depots.push(Depot { id: name.to_owned(), node: central()? });
        }
        let mut row_of_id: FxHashMap<String, String> = FxHashMap::default();
        let truck = |(row, placed): (Row, Option<DepotId>)| {
            let plate = row.id(PLATE)?.map(str::to_owned);
            let id =
                row.id(ID)?.map(str::to_owned).or(plate.as_ref().map(|plate| plate.replace(char::is_whitespace, "")));
            let id = id.ok_or_else(|| row.flaw("the truck has neither an `id` nor a `plate`"))?;
            check_id("truck", &id).map_err(|cause| row.flaw(cause))?;
            if let Some(line) = row_of_id.insert(id.clone(), row.label()) {
                return Err(row.flaw(format_args!("truck {id:?} is already on {line}; list it once")));
            }
            let tank = tank_of(row)?;
            let depot = placed.map_or_else(|| find_depot(row, depots), Ok)?;
            let spare = row.yes_or_no(SPARE)?.unwrap_or(false);
            let device = row.id(DEVICE)?.map(str::to_owned);
            let days_off = days_off_of(row)?;
            let spray_width = read_width(row, SPRAY_WIDTH, NARROWEST_SPRAY)?;
            Ok(Truck { tank, spare, plate, device, spray_width, days_off, ..Truck::parked(id, depot) })
        };
        let mut trucks: Vec<Truck> = table.rows().zip(placed).map(truck).collect::<Result<_, _>>()?;
        let hours: Vec<Option<Hours>> = table.rows().map(Hours::read).collect::<Result<_, _>>()?;
        let time_zero = shifts::time_zero(hours.iter().flatten());
        for (truck, hours) in trucks.iter_mut().zip(&hours) {
            if let Some((hours, time_zero)) = hours.as_ref().zip(time_zero) {
                hours.give_to(truck, time_zero);
            }
        }
        Ok((trucks, time_zero))
    }
}

fn days_off_of(row: Row) -> Result<DaySet, Flaw> {
    let mut days = DaySet::default();
    if let Some(text) = row.value(WORKING_DAYS) {
        let named = weekdays::parse_days(text).filter(|(_, weeks)| weeks.is_none() && !row.has_a_date(WORKING_DAYS));
        let (worked, _) = named.ok_or_else(|| row.unreadable(WORKING_DAYS, "write it like Mon-Fri"))?;
        days.weekdays = Weekdays::ALL.iter().filter(|&day| !worked.contains(day)).collect();
    }
    for column in [DAYS_OFF, LEAVE] {
        let entries = row.value(column).unwrap_or_default().split([';', ',', '；', '，', '、', '\n']);
        let listed = days_off::parse_all(entries.filter(|entry| !entry.trim().is_empty()));
        days.add(listed.map_err(|_| row.unreadable(column, "write it like Sun; 2027-02-01..2027-02-10"))?);
    }
    Ok(days)
}

fn tank_of(row: Row) -> Result<Option<Litres>, Flaw> {
    let tank = row.amount(TANK, &Quantity::TANK)?.map(|litres| rounded(litres, 2));
    bounds::check("tank_l", tank, SMALLEST_TANK..=*bounds::TANK.end()).map_err(|cause| {
        row.flaw(format_args!("{cause} litres; give another unit in the cell or the heading, as in \"8 m3\""))
    })?;
    Ok(tank.map(Litres))
}

fn size_of(row: Row, mut size: StatedSize, usual_tank: Litres, remarks: &mut Remarks) -> Result<TruckSize, Flaw> {
    for ((stated, dimension), [with_unit, bare]) in size.iter_mut().zip(Dimension::ALL).zip(SIZES) {
        let read = |column: Column| {
            let quantity = if dimension.is_a_weight() { &Quantity::WEIGHT } else { &Quantity::TRUCK_LENGTH };
            let own = row.amount(column, quantity)?.map(|value| dimension.check(value)).transpose();
            own.map_err(|cause| row.flaw(format_args!("`{}`: {cause}", column[0])))
        };
        // A column whose name states no unit may be in any unit, or have another purpose. So a value in it that cannot
        // be used is only remarked on.
        let unsure = read(bare).inspect_err(|flaw| {
            remarks.count("with a size that is not used", bare[0], |_| {
                format!("{flaw}; give its unit, or map it as `{}`", with_unit[0])
            })
        });
        *stated = read(with_unit)?.or(unsure.ok().flatten()).or(*stated);
    }
    Ok(TruckSize::new(size, tank_of(row)?.unwrap_or(usual_tank)))
}

fn depot_named(depots: &[Depot], name: &str) -> Option<usize> {
    depots.iter().position(|depot| normalise(&depot.id) == normalise(name))
}

/// Returns the depot at the place that a row gives, and adds it to `depots` if it is new. Returns `None` if the row
/// gives no place.
fn declare_depot(row: Row, network: &Network, depots: &mut Vec<Depot>) -> Result<Option<DepotId>, Flaw> {
    let Some(place) = row.place()? else { return Ok(None) };
    let node = junction_near(network, place).map_err(|cause| row.flaw(cause))?;
    let name = row.text(DEPOT);
    match name.map_or_else(|| depots.iter().position(|depot| depot.node == node), |name| depot_named(depots, name)) {
        Some(known) if depots[known].node == node => Ok(Some(DepotId::new(known))),
        Some(known) => {
            Err(row.flaw(format_args!("depot {:?} was given another place before; give it one", depots[known].id)))
        }
        None => {
            let unused =
                (depots.len() + 1..).map(|number| format!("d{number}")).find(|id| depot_named(depots, id).is_none());
            depots.push(Depot { id: name.map(str::to_owned).or(unused).unwrap_or_default(), node });
            Ok(Some(DepotId::new(depots.len() - 1)))
        }
    }
}

fn find_depot(row: Row, depots: &[Depot]) -> Result<DepotId, Flaw> {
    let known = depots.iter().map(|depot| depot.id.as_str()).collect::<Vec<_>>().join(", ");
    let found = match row.text(DEPOT) {
        Some(name) => depot_named(depots, name).or_else(|| depot_named(depots, &format!("d{name}"))),
        None => (depots.len() == 1).then_some(0),
    };
    found.map(DepotId::new).ok_or_else(|| {
        row.flaw(format_args!(
            "`depot` must be one of {known}; or give the depot's place in `lon` and `lat`, or by --depot"
        ))
    })
}
