//! Streets: a mixed multigraph with turn rules, its geometry, its travel times and its shortest paths.

mod access;
pub(crate) mod cutting;
mod datum;
mod geometry;
mod graph;
mod groups;
mod ids;
mod looks;
pub(crate) mod naming;
mod reach;
mod road_class;
pub(crate) mod routing;
#[cfg(test)]
pub(crate) mod sketch;
mod street_map;
mod travel_times;
mod turns;

pub(crate) use access::{Access, BanId, ByAccess, Kind};
pub(crate) use datum::Datum;
pub(crate) use geometry::{LonLat, Point, Projection, turn_between};
pub(crate) use graph::{Hand, Link, Network, Node, Turn, VehicleState};
pub(crate) use groups::Groups;
pub(crate) use ids::{ArcId, LinkId, NodeId};
pub(crate) use looks::{ClosedRoad, Form, Looks};
pub(crate) use road_class::{RoadClass, RoadClasses};
pub(crate) use street_map::{Foot, StreetMap, UnplacedNode};
pub(crate) use travel_times::{LinkSpeeds, TravelTimes};
pub(crate) use turns::{Instruction, Manoeuvre, Roundabout, instructions, turns_round_medians, turns_within};
