//! Turns a map and a city's own lists into a problem.

mod areas;
mod as_read;
mod bans;
mod blocks;
mod closed_streets;
mod depots;
mod dose;
mod frequency;
mod hydrant_list;
mod lookalikes;
pub(crate) mod map;
mod merging;
mod passes;
mod pins;
mod scoring;
mod shifts;
mod street_choice;
mod street_columns;
mod street_list;
mod street_remarks;
mod street_schedule;
mod street_shapes;
mod street_terms;
mod summary;
mod truck_list;
mod turning;
mod water_points;

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

pub(crate) use dose::{DoseOptions, NARROWEST_ROAD, NARROWEST_SPRAY};
use dose::{Dosing, Listed, WidthSources};
use itertools::Itertools;
use jiff::civil::Date;
use rustc_hash::FxHashSet;
pub(crate) use scoring::{Scoring, Selection, Weights};
use street_list::{Entries, StreetList};
use truck_list::TruckList;
use water_points::Hydrant;
pub(crate) use water_points::Source as WaterSource;

use self::map::{BoundingBox, Findings, Fleet, GisOptions, StatedSize, TruckSize};
use crate::formats::{FileKind, Flaw, InputError, Mapping, Remarks, text};
use crate::network::naming::Gazetteer;
use crate::network::{Hand, Kind, Link, LinkId, LonLat, Network, RoadClasses, StreetMap};
use crate::planner::{Demand, Depot, Direction, FleetSize, Problem, Rules, WaterPoint};
use crate::units::{Metres, Seconds};

/// The price of a refill. Without one, a route would stop at every hydrant that saves it a metre.
const REFILL_COST: Metres = Metres(500.0);
/// Working times cannot be evened out more finely than by a few refills.
const IMBALANCE_WITH_REFILLS: Seconds = Seconds(2700.0);
/// The roads this far around `--bbox` and the depots stay drivable.
const SURROUNDINGS: Metres = Metres(1000.0);

/// How the map is to be read.
#[derive(Clone, Default)]
pub(crate) struct MapOptions {
    /// The part in which streets are due.
    pub bbox: Option<BoundingBox>,
    /// The size of the trucks for which the truck list states none.
    pub size: StatedSize,
    /// Whether the fleet may enter closed streets to spray them.
    pub has_permit: bool,
    /// Only roads of these classes are due.
    pub classes: Option<RoadClasses>,
    /// The side of the road that traffic keeps to.
    pub keeps_to: Hand,
    pub gis: GisOptions,
    /// A ban whose dates are over by this day is left out.
    pub today: Date,
}

/// A table, and what the user says of its columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ListFile<'a> {
    pub path: &'a Path,
    pub mapping: &'a Mapping,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Lists<'a> {
    pub depots: &'a [LonLat],
    pub streets: Option<ListFile<'a>>,
    /// Whether [`Import::write_streets_as_read`] will be called.
    pub tells_each_row: bool,
    pub trucks: Option<ListFile<'a>>,
    /// Polygons, each with the truck that its streets are pinned to.
    pub areas: Option<ListFile<'a>>,
    pub scoring: Scoring,
    pub dose: DoseOptions,
    pub water_points: Option<WaterSource<'a>>,
    /// The filling time at water points that do not have their own.
    pub fill_time: Option<Seconds>,
}

pub(crate) struct Import {
    pub problem: Problem,
    chose_depot: bool,
    /// Links that would be due, were they on a round trip from a depot.
    unreachable: Vec<Link>,
    street_remarks: Remarks,
    streets_as_read: Vec<as_read::RowAsRead>,
    area_remarks: Remarks,
    truck_remarks: Remarks,
    water_remarks: Remarks,
    /// The hydrants that no truck can get to, each with the cause.
    out_of_reach: Vec<String>,
    /// How many turns the map bans. It is counted before streets are cut for water points.
    banned_turns: usize,
    banned_paths: usize,
    mid_street_turns: usize,
    restrictions_applied: usize,
    has_signals: bool,
    /// The sizes of truck that the map's limits were compared with.
    fleet: Fleet,
    /// The trucks that can reach none of their water points.
    without_water: Vec<String>,
    /// The length of the streets that would be due, were they not banned whenever the trucks work.
    banned: Metres,
    width_sources: Option<WidthSources>,
    knows_spray_width: bool,
    findings: Findings,
}

pub(crate) fn import(map_path: &Path, options: &MapOptions, lists: Lists) -> Result<Import, InputError> {
    let rules = Rules::for_drivers();
    let bbox = options.bbox;
    let truck_list = lists.trucks.map(|file| TruckList::read(file, options.size, rules.tank)).transpose()?;
    let mut street_list = lists.streets.map(StreetList::read).transpose()?;
    if let Some(list) = &mut street_list {
        list.tells_each_row = lists.tells_each_row;
    }
    let usual_size = [TruckSize::new(options.size, rules.tank)];
    let fleet = Fleet::new(truck_list.as_ref().map_or(&usual_size[..], |list| &list.sizes), options.today);
    let depot_places = lists.depots.iter().chain(truck_list.iter().flat_map(|list| &list.depot_places)).copied();
    let bounds = bbox.map(|bbox| depot_places.fold(bbox, BoundingBox::including).grown_by(SURROUNDINGS));
    let extract = map::read(map_path, bounds, fleet.clone(), &options.gis)?;
    let closed = closed_streets::find(&extract, street_list.as_ref(), options)?;
    let streets = extract.streets(&closed.permitted).map_err(|flaw| flaw.in_file(map_path))?;
    drop(extract);

    let map = StreetMap::new(streets.network).map_err(Flaw::new)?;
    let links = links_within(bbox, &map)?;
    let mut problem = Problem {
        times: streets.times,
        keeps_to: options.keeps_to,
        ..Problem::new(map.network.clone(), Vec::new(), Rules { bans: streets.kinds.bans, ..rules })
    };
    let chose_depot = add_fleet(&mut problem, lists.depots, truck_list.as_ref(), bbox)?;
    for (truck, &size) in problem.trucks.iter_mut().zip(&fleet.size_of_truck) {
        truck.kind.clone_from(&streets.kinds.of_size[size]);
        truck.spray_width = truck.spray_width.or(lists.dose.spray_width);
    }
    bans::work_out_periods(&mut problem);

    let knows_spray_width =
        lists.dose.spray_width.is_some() || problem.trucks.iter().any(|truck| truck.spray_width.is_some());
    let needs_widths = knows_spray_width
        || lists.dose != DoseOptions::default()
        || street_list.as_ref().is_some_and(StreetList::has_dose_or_width);
    let dosing = Dosing { options: lists.dose, map_widths: needs_widths.then_some(&streets.widths) };
    let usable_by_kind = problem.round_trips_by_kind();
    let usable = usable_by_some(&usable_by_kind);
    let mut remarks = street_list.as_ref().map(StreetList::remarks).unwrap_or_default();
    let mut with_listed_width = FxHashSet::default();
    let mut streets_as_read = Vec::new();
    let mut wanted: Vec<Demand> = match &street_list {
        Some(list) => {
            let gazetteer = Gazetteer::new(&map, options.keeps_to, &streets.other_ways);
            let entries = list.entries(&map, &gazetteer, bbox, &closed.refused, &problem.trucks, &mut remarks);
            let select = |mut entries: Entries| {
                streets_as_read = std::mem::take(&mut entries.as_read);
                with_listed_width = entries.links_with_a_width();
                lists.scoring.select(&entries, &problem, &dosing, |demand| is_reachable(demand, &usable), &mut remarks)
            };
            entries.and_then(select).map_err(|flaw| flaw.in_file(list.file.path))?
        }
        None => links
            .into_iter()
            .filter(|&link| !map.network.link(link).no_spray)
            .map(|link| dosing.demand(link, Direction::Either, Listed::default(), &map.network))
            .collect(),
    };
    if let Some(classes) = options.classes {
        keep_classes(&mut wanted, classes, &map.network)?;
    }
    let mut area_remarks = Remarks::default();
    if let Some(file) = lists.areas {
        let list = StreetList::read_areas(file)?;
        let gazetteer = Gazetteer::new(&map, options.keeps_to, &streets.other_ways);
        let areas = list.entries(&map, &gazetteer, bbox, &Default::default(), &problem.trucks, &mut area_remarks);
        areas
            .and_then(|areas| areas::pin_to_areas(&mut wanted, &areas, &mut area_remarks))
            .map_err(|flaw| flaw.in_file(file.path))?;
    }
    let mid_street_turns = turning::mid_street_turns(&map.network, &usable_by_kind, &streets.turning_places, &wanted);
    let banned_turns = map.network.banned_turns().count();
    drop(map);
    problem.network = Arc::new(Arc::unwrap_or_clone(problem.network).with_banned_turns(mid_street_turns));

    // The new bans on turning may have changed what can be reached, so that is worked out again.
    let network = problem.network.clone();
    let usable_by_kind = problem.round_trips_by_kind();
    let usable = usable_by_some(&usable_by_kind);
    let (due, unreachable): (Vec<_>, Vec<_>) = wanted.into_iter().partition(|demand| is_reachable(demand, &usable));
    let unreachable = unreachable.into_iter().map(|demand| demand.link).dedup().map(|link| network.link(link).clone());
    problem.demands = due;
    let width_sources = dosing.sources(&problem.demands, &with_listed_width, &network);
    if needs_widths {
        passes::divide(&mut problem, lists.dose.spray_width, &usable_by_kind);
    }
    let banned = street_list.is_none().then(|| bans::leave_out_banned_streets(&mut problem, options.today));
    let mut import = Import {
        problem,
        chose_depot,
        unreachable: unreachable.collect(),
        street_remarks: remarks,
        streets_as_read,
        area_remarks,
        truck_remarks: truck_list.map(|list| list.remarks).unwrap_or_default(),
        water_remarks: Remarks::default(),
        out_of_reach: Vec::new(),
        without_water: Vec::new(),
        banned_turns,
        banned_paths: network.banned_paths().len(),
        mid_street_turns: network.banned_turns().count() - banned_turns,
        restrictions_applied: streets.restrictions_applied,
        has_signals: streets.has_signals,
        fleet,
        banned: banned.unwrap_or_default(),
        width_sources,
        knows_spray_width,
        findings: streets.findings,
    };
    if let Some(source) = lists.water_points {
        import.add_water_points(source, streets.hydrants, lists.fill_time.unwrap_or(WaterPoint::USUAL_FILL_TIME))?;
    }
    suit_rules_to_shifts(&mut import.problem);
    Ok(import)
}

fn links_within(bbox: Option<BoundingBox>, map: &StreetMap) -> Result<Vec<LinkId>, Flaw> {
    let links = LinkId::all(map.network.links().len()).filter(|&link| is_within(bbox, map, link)).collect_vec();
    if links.is_empty() {
        return Err(Flaw::at(
            "--bbox",
            "no road lies in it; check that it is west,south,east,north and overlaps the map",
        ));
    }
    Ok(links)
}

fn keep_classes(wanted: &mut Vec<Demand>, classes: RoadClasses, network: &Network) -> Result<(), Flaw> {
    let class_of = |demand: &Demand| network.link(demand.link).class;
    let present = wanted.iter().filter_map(class_of).sorted().dedup().join(", ");
    wanted.retain(|demand| classes.contains(class_of(demand)));
    if wanted.is_empty() {
        return Err(Flaw::at("--class", format_args!("no street is of that class; there are {present}")));
    }
    Ok(())
}

/// Whether a link lies in `bbox`. Its middle decides, so that boxes side by side share out the links.
fn is_within(bbox: Option<BoundingBox>, map: &StreetMap, link: LinkId) -> bool {
    let middle = || map.projection.unproject(map.pose(link.arc(true), map.network.link(link).length / 2.0).0);
    bbox.is_none_or(|bbox| bbox.contains(middle()))
}

/// Returns, for each arc, whether at least one kind of truck can use it.
fn usable_by_some(by_kind: &[(Kind, Vec<bool>)]) -> Vec<bool> {
    let arc_bound = by_kind.first().map_or(0, |(_, arcs)| arcs.len());
    (0..arc_bound).map(|arc| by_kind.iter().any(|(_, arcs)| arcs[arc])).collect()
}

fn is_reachable(demand: &Demand, usable: &[bool]) -> bool {
    [true, false]
        .map(|forward| demand.link.arc(forward))
        .into_iter()
        .any(|arc| usable[arc.index()] && demand.direction.admits(arc))
}

/// Adds the depots and the trucks to the problem. Returns whether it had to choose a depot, because none was given.
fn add_fleet(
    problem: &mut Problem,
    places: &[LonLat],
    list: Option<&TruckList>,
    bbox: Option<BoundingBox>,
) -> Result<bool, InputError> {
    let Problem { network, depots, .. } = problem;
    for (number, place) in (1..).zip(places) {
        let node = depots::junction_near(network, *place)
            .map_err(|cause| Flaw::at(format!("--depot {},{}", place.lon, place.lat), cause))?;
        depots.push(Depot { id: format!("d{number}"), node });
    }
    let mut chose_depot = false;
    let mut central = || {
        chose_depot = true;
        depots::central_junction(network, bbox).ok_or_else(|| Flaw::new("the map has no junction for a depot"))
    };
    if let Some(list) = list {
        (problem.trucks, problem.starts_at) =
            list.trucks(network, depots, &mut central).map_err(|flaw| flaw.in_file(list.file.path))?;
    }
    if depots.is_empty() {
        depots.push(Depot { id: "d1".into(), node: central()? });
    }
    Ok(chose_depot)
}

impl Import {
    pub fn write_streets_as_read(&self, out: impl Write) -> io::Result<()> {
        as_read::write_streets(&self.streets_as_read, out)
    }

    pub fn write_trucks_as_read(&self, out: impl Write) -> io::Result<()> {
        as_read::write_trucks(&self.problem, out)
    }

    fn add_water_points(
        &mut self,
        source: WaterSource,
        on_map: Vec<(i64, LonLat)>,
        fill_time: Seconds,
    ) -> Result<(), InputError> {
        let problem = &mut self.problem;
        match source {
            WaterSource::Depots => problem.water_points = WaterPoint::at_depots(&problem.depots, fill_time),
            WaterSource::Map if on_map.is_empty() => {
                let cause = "the map has no node tagged `emergency=fire_hydrant`; give a file of hydrants, or `depots`";
                return Err(Flaw::at("--water-points osm", cause).into());
            }
            WaterSource::Map => {
                let hydrants = on_map.into_iter().map(|(id, place)| Hydrant {
                    id: id.to_string(),
                    place,
                    fill_time: None,
                    trucks: None,
                });
                let added = water_points::add(problem, hydrants.collect(), fill_time);
                self.out_of_reach = added.map_err(|flaw| Flaw::at("--water-points osm", flaw))?;
            }
            WaterSource::File(file) => {
                (self.out_of_reach, self.water_remarks) = text::read_bytes_with(file.path, FileKind::LIST, |bytes| {
                    let (hydrants, remarks) = hydrant_list::parse(bytes, file.mapping, &problem.trucks)?;
                    Ok((water_points::add(problem, hydrants, fill_time)?, remarks))
                })?;
            }
        }
        self.without_water = water_points::trucks_without_any(problem);
        Ok(())
    }
}

/// Sets the rules that water points call for, and drops the limit on imbalance if the shifts differ by more than it.
fn suit_rules_to_shifts(problem: &mut Problem) {
    let shift_lengths =
        problem.trucks.iter().filter(|truck| !truck.spare).map(|truck| Some(truck.until? - truck.ready)).collect_vec();
    let rules = &mut problem.rules;
    if !problem.water_points.is_empty() {
        rules.refill_cost = REFILL_COST;
        rules.max_imbalance = Some(IMBALANCE_WITH_REFILLS);
        // If a shift has no end, the smallest fleet that finishes in time is a single truck. So all trucks are sent.
        if shift_lengths.contains(&None) {
            rules.fleet = FleetSize::All;
        }
    }
    let spread =
        shift_lengths.into_iter().flatten().minmax().into_option().map(|(shortest, longest)| longest - shortest);
    rules.max_imbalance = rules.max_imbalance.filter(|&limit| spread.is_none_or(|spread| spread <= limit));
}
