//! A problem without its streets, for storing many problems on one map.

use std::io;

use serde::{Deserialize, Serialize};

use super::ProblemFile;
use super::write::file_without_streets;
use crate::formats::json;
use crate::network::{LinkId, NodeId};
use crate::planner::Problem;
use crate::units::{Kmh, Seconds};

/// Travel times are learnt, so they differ from plan to plan and are kept here.
#[derive(Serialize, Deserialize)]
struct WithoutStreets {
    /// Its links, nodes and turns are empty.
    file: ProblemFile,
    /// For each link, in the order of the map.
    drive_kmh: Vec<Option<Kmh>>,
    /// For each node, in the order of the map.
    delay_s: Vec<Seconds>,
}

pub(crate) fn without_streets(problem: &Problem) -> io::Result<Vec<u8>> {
    let Problem { network, times, .. } = problem;
    let stored = WithoutStreets {
        file: file_without_streets(problem),
        drive_kmh: LinkId::all(network.links().len()).map(|link| times.own_speeds(link).driving).collect(),
        delay_s: NodeId::all(network.nodes().len()).map(|node| times.delay(node)).collect(),
    };
    Ok(serde_json::to_vec(&stored)?)
}

/// Returns the whole problem file. `map` is the file of any problem on the same network, whose nodes all have places.
pub(crate) fn with_streets(without_streets: &[u8], map: &[u8]) -> io::Result<Vec<u8>> {
    let as_text = |bytes| str::from_utf8(bytes).map_err(io::Error::other);
    let WithoutStreets { file, drive_kmh, delay_s } = serde_json::from_str(as_text(without_streets)?)?;
    let ProblemFile { mut links, mut nodes, banned_turns, banned_paths, sharp_turns, .. } =
        serde_json::from_str(as_text(map)?)?;
    if links.len() != drive_kmh.len() || nodes.len() != delay_s.len() {
        return Err(io::Error::other("the problem is for another map"));
    }
    for (link, speed) in links.iter_mut().zip(drive_kmh) {
        link.drive_kmh = speed;
    }
    for (node, delay) in nodes.iter_mut().zip(delay_s) {
        node.delay_s = delay;
    }
    let mut whole = Vec::new();
    json::write(&ProblemFile { links, nodes, banned_turns, banned_paths, sharp_turns, ..file }, &mut whole)?;
    Ok(whole)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::problem_file::{parse, write};

    fn written(problem: &Problem) -> Vec<u8> {
        let mut file = Vec::new();
        write(problem, &mut file).unwrap();
        file
    }

    #[test]
    fn a_problem_with_learnt_times_comes_back_byte_for_byte_on_its_own_map_and_on_no_other() {
        let district = parse(include_str!("../../../tests/fixtures/problem-v1.json")).unwrap();
        let mut replan = district.clone();
        replan.demands.truncate(2);
        replan.times.set_driving(LinkId(1), Some(Kmh(17.25)));
        replan.times.set_delay(NodeId(2), Seconds(6.5));
        let stored = without_streets(&replan).unwrap();
        assert_eq!(with_streets(&stored, &written(&district)).unwrap(), written(&replan));

        let elsewhere = parse(include_str!("../../../tests/fixtures/release-0.1/district.json")).unwrap();
        assert!(with_streets(&stored, &written(&elsewhere)).is_err());
    }
}
