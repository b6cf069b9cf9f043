//! The water that a street takes where a city gives litres for each square metre, and the width that this is reckoned on.

use std::fmt;

use rustc_hash::FxHashSet;

use super::map::{LANE_WIDTH, RoadWidth};
use crate::formats::json::rounded;
use crate::formats::table::{Column, Quantity, Row};
use crate::formats::{Flaw, bounds};
use crate::network::{LinkId, Network};
use crate::planner::{Demand, Direction};
use crate::units::{Litres, Metres};

/// Less than these is a width in another unit, or a mistake.
pub(crate) const NARROWEST_SPRAY: Metres = Metres(1.0);
pub(crate) const NARROWEST_ROAD: Metres = Metres(1.0);

/// Each is for the streets or the trucks whose list and map do not say.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DoseOptions {
    pub litres_per_m2: Option<f64>,
    pub road_width: Option<Metres>,
    pub spray_width: Option<Metres>,
}

/// What the street list says of one street.
#[derive(Clone, Copy, Default)]
pub(super) struct Listed {
    pub litres_per_m: Option<f64>,
    pub litres_per_m2: Option<f64>,
    pub width: Option<Metres>,
}

pub(super) struct Dosing<'a> {
    pub options: DoseOptions,
    /// For each link, what the map says. This is `None` if nothing in the import needs a width.
    pub map_widths: Option<&'a [Option<RoadWidth>]>,
}

impl Dosing<'_> {
    /// A demand for one pass with all the water and all the width of a street, or of one of its sides.
    pub fn demand(&self, link: LinkId, direction: Direction, listed: Listed, network: &Network) -> Demand {
        let whole_width = self.map_widths.map(|_| listed.width.unwrap_or_else(|| self.unlisted_width(link, network)));
        let width = whole_width.map(|width| width * share_of_the_width(link, direction, network));
        let by_dose = |dose: Option<f64>| Some(dose? * width?.0);
        let litres_per_m =
            by_dose(listed.litres_per_m2).or(listed.litres_per_m).or(by_dose(self.options.litres_per_m2));
        let water = litres_per_m.map(|rate| Litres(rounded(rate * network.link(link).length.0, 2)));
        Demand { water, width, ..Demand::routine(link, direction) }
    }

    fn on_the_map(&self, link: LinkId) -> Option<RoadWidth> {
        self.map_widths?[link.index()]
    }

    /// A road of which nothing is known has a lane for each of its directions.
    fn unlisted_width(&self, link: LinkId, network: &Network) -> Metres {
        let by_directions = LANE_WIDTH * if network.link(link).oneway { 1.0 } else { 2.0 };
        self.on_the_map(link).map(RoadWidth::metres).or(self.options.road_width).unwrap_or(by_directions)
    }

    /// `listed` has the links whose width the street list gives.
    pub fn sources(&self, demands: &[Demand], listed: &FxHashSet<LinkId>, network: &Network) -> Option<WidthSources> {
        let mut sources = WidthSources { default: self.options.road_width, ..WidthSources::default() };
        for demand in demands {
            *match self.on_the_map(demand.link) {
                _ if listed.contains(&demand.link) => &mut sources.listed,
                Some(RoadWidth::Stated(_)) => &mut sources.stated,
                Some(RoadWidth::Lanes(_)) => &mut sources.by_lanes,
                None => &mut sources.assumed,
            } += network.link(demand.link).length;
        }
        self.map_widths.map(|_| sources)
    }
}

/// One side of a two-way street is half of it.
fn share_of_the_width(link: LinkId, direction: Direction, network: &Network) -> f64 {
    if direction == Direction::Either || network.link(link).oneway { 1.0 } else { 0.5 }
}

/// The length of the due streets, by where their widths come from.
#[derive(Default)]
pub(super) struct WidthSources {
    listed: Metres,
    stated: Metres,
    by_lanes: Metres,
    assumed: Metres,
    default: Option<Metres>,
}

impl fmt::Display for WidthSources {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [listed, stated, by_lanes, assumed] =
            [self.listed, self.stated, self.by_lanes, self.assumed].map(Metres::km);
        let lane = LANE_WIDTH.0;
        write!(out, "{listed:.1} km from the list, {stated:.1} km from the map's `width`, ")?;
        write!(out, "{by_lanes:.1} km from its `lanes` at {lane} m each, and {assumed:.1} km taken to be ")?;
        match self.default {
            Some(width) => write!(out, "{} m wide", width.0),
            None => write!(out, "{lane} m wide for each direction, which --road-width changes"),
        }
    }
}

/// A spreadsheet has 0 where it does not know a width.
pub(super) fn read_width(row: Row, column: Column, narrowest: Metres) -> Result<Option<Metres>, Flaw> {
    let width = row.amount(column, &Quantity::WIDTH)?.filter(|&width| width != 0.0);
    bounds::check(column[0], width, narrowest.0..=*bounds::WIDTH.end()).map_err(|cause| {
        row.flaw(format_args!("{cause} metres; give another unit in the cell or the heading, as in \"350 cm\""))
    })?;
    Ok(width.map(|width| Metres(rounded(width, 3))))
}
