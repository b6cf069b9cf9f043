use std::path::PathBuf;
use std::process::ExitCode;

use super::occasion::Occasion;
use super::{Outcome, parse_datum, print, street_map};
use crate::export::{gpx, plan_geojson, sheet, svg};
use crate::formats::{FileKind, Flaw, plan_file, text};
use crate::language::Language;
use crate::network::Datum;
use crate::wire;

/// Print a plan for a GIS, a driver's navigation app, a browser or a printer
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix export district.json plan.json --format geojson > plan.geojson\n  dynamix export district.json plan.json --format gpx --truck t2 > t2.gpx\n  dynamix export district.json plan.json --format sheet --language zh > sheets.html"
)]
pub(super) struct Export {
    /// A problem file with coordinates
    problem: PathBuf,
    /// A plan file for it
    plan: PathBuf,
    /// What to print
    #[arg(long, value_enum)]
    format: Format,
    /// Only this truck's route
    #[arg(long, value_name = "ID")]
    truck: Option<String>,
    /// For GPX: the datum of the app's map
    #[arg(long, value_name = "wgs84|gcj02|bd09", default_value = "wgs84", value_parser = parse_datum)]
    datum: Datum,
    /// For route sheets: en or zh
    #[arg(long, default_value = "en", value_parser = Language::find)]
    language: &'static Language,
    #[command(flatten)]
    occasion: Occasion,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Geojson,
    Gpx,
    Svg,
    /// Route sheets to print, as HTML
    Sheet,
}

impl Export {
    pub fn run(self) -> Outcome {
        let problem = self.occasion.problem(&self.problem)?;
        let map = street_map(&problem, &self.problem)?;
        let (mut plan, audit) = text::read_with(&self.plan, FileKind::PLAN, |text| plan_file::read(&problem, text))?;
        if let Some(fault) = audit.faults.first() {
            return Err(Flaw::new(format_args!("{fault}; `dynamix check` lists all its faults"))
                .in_file(&self.plan)
                .into());
        }
        if let Some(truck) = &self.truck {
            let known = plan.routes.iter().map(|route| route.truck.clone()).collect::<Vec<_>>().join(", ");
            plan.routes.retain(|route| route.truck == *truck);
            plan.routes.first().ok_or_else(|| Flaw::at("--truck", format_args!("the plan's trucks are {known}")))?;
        }
        print(|out| match self.format {
            Format::Geojson => plan_geojson::write(&problem, &plan.routes, &map, out),
            Format::Gpx => gpx::write(&problem, &plan.routes, &map, self.datum, out),
            Format::Sheet => {
                let routes: Vec<_> =
                    plan.routes.iter().map(|route| wire::planned_route(route, &problem, &map)).collect();
                sheet::write(&routes, None, self.language, out)
            }
            Format::Svg => svg::write(&problem, &plan, &map, out),
        })?;
        Ok(ExitCode::SUCCESS)
    }
}
