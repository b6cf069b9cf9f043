//! The commands that need no broker, on the fixtures' maps.

use std::io::Write;
use std::path::Path;

use itertools::Itertools;
use serde_json::Value;

use super::{Ran, Site, fixture, run};

pub fn map(name: &str) -> String {
    fixture(&format!("maps/{name}"))
}

/// A folder for files.
pub fn scratch() -> Site {
    Site::new("", &Value::Null, "")
}

pub fn import_village(arguments: &[&str]) -> Ran {
    run(&[&["import", &fixture("village.osm")], arguments].concat())
}

/// With the depot at the west end, and the list of streets that lies beside the map.
pub fn import(name: &str, flags: &[&str]) -> Ran {
    let list = Path::new(&map(name)).with_file_name("streets.csv");
    let list = list.exists().then(|| format!("--streets={}", list.display()));
    run(&[&["import", &map(name), "--depot=104.05,30.62"], flags, list.as_deref().as_slice()].concat())
}

pub fn solve(problem: &Value) -> Value {
    let site = scratch();
    let path = site.write("problem.json", problem.to_string());
    let plan = run(&["solve", &path, "--iterations=3000", "--threads=1"]).json();
    assert_eq!(run(&["check", &path, &site.write("plan.json", plan.to_string())]).code, 0);
    plan
}

/// These fields of each record of a list, as in `a:1 b:2`.
pub fn each(problem: &Value, list: &str, fields: &[&str]) -> String {
    let text = |value: &Value| value.as_str().map(str::to_owned).or((!value.is_null()).then(|| value.to_string()));
    problem[list]
        .as_array()
        .unwrap()
        .iter()
        .map(|record| fields.iter().filter_map(|field| text(&record[field])).join(":"))
        .join(" ")
}

pub fn assert_says(ran: &Ran, lines: &[&str]) {
    lines.iter().for_each(|line| assert!(ran.err.contains(line), "{line} is not in:\n{}", ran.err));
}

pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
