//! Imports point one way, in the order of the table in `docs/architecture.md`.

use std::path::{Path, PathBuf};

use crate::support::in_checkout;

/// Those of the product. Tests may reach up.
fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        _ if path.file_stem().is_some_and(|name| name == "tests") => Vec::new(),
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => path.extension().filter(|&kind| kind == "rs").map(|_| path.to_owned()).into_iter().collect(),
    }
}

#[test]
fn each_module_imports_only_from_those_above_it() {
    let page = std::fs::read_to_string(in_checkout("docs/architecture.md")).unwrap();
    let rows = page.split("## ").find(|section| section.starts_with("Modules")).unwrap().lines();
    let layers: Vec<&str> =
        rows.filter_map(|row| row.split('|').nth(1)).flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    let folders =
        std::fs::read_dir(in_checkout("src")).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir());
    for folder in folders {
        let own = layers.iter().position(|layer| folder.ends_with(layer)).expect("the table lacks a module");
        for file in sources(&folder) {
            let text = std::fs::read_to_string(&file).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let upward = layers[own + 1..].iter().find(|layer| code.contains(&format!("crate::{layer}")));
            assert_eq!(upward, None, "in {}", file.display());
        }
    }
}
