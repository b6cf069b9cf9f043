//! Settings from the environment: `DYNAMIX_<SECTION>_<SETTING>`, `DYNAMIX_FLEET_<ID>_<SETTING>`,
//! `DYNAMIX_FLEET_<ID>_SOURCE_<NAME>_<SETTING>` and `DYNAMIX_FLEET_<ID>_WEBHOOK_<NAME>_<SETTING>`.

use toml::{Table, Value};

use super::{Config, tables_in};
use crate::formats::Flaw;

const SECTIONS: [&str; 5] = ["nats", "http", "planning", "limits", "clock"];

pub(super) fn variables() -> impl Iterator<Item = (String, String)> {
    std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
}

/// Lays the variables over the settings in `table`, which must already have the types of a configuration.
pub(super) fn overlay(table: &mut Table, variables: impl IntoIterator<Item = (String, String)>) -> Result<(), Flaw> {
    for (name, text) in variables {
        let Some(path) = name.strip_prefix("DYNAMIX_").map(str::to_lowercase) else { continue };
        // Only the setting's type says whether `12` is a number or a password, so text, a TOML value and a list are
        // tried in turn.
        let list = Value::Array(text.split(',').map(|item| item.trim().into()).collect());
        let readings = [Some(Value::String(text.clone())), text.parse().ok(), Some(list)];
        let attempt = |value: Value| {
            let mut changed = table.clone();
            if let Some((section, setting)) = locate(&mut changed, &path) {
                section.insert(setting.to_owned(), value);
            }
            Config::from_table(&changed).map(|_| changed)
        };
        // The first reading that fits is taken. If none does, the flaw of the first is reported.
        let attempts = readings.into_iter().flatten().map(attempt);
        match attempts.reduce(|first, next| first.or_else(|flaw| next.map_err(|_| flaw))) {
            Some(Ok(changed)) => *table = changed,
            Some(Err(flaw)) if !is_from_kubernetes(&path) => {
                return Err(Flaw::at(format_args!("the variable {name}"), flaw));
            }
            _ => {}
        }
    }
    Ok(())
}

/// A service called `dynamix-nats` gives every pod variables that look like our settings.
fn is_from_kubernetes(path: &str) -> bool {
    path.contains("_service_") || path.contains("_port")
}

/// Finds the table that a variable belongs in, and the name of its setting. `path` is the variable's name in lower
/// case, without `DYNAMIX_`.
fn locate<'a, 'b>(table: &'a mut Table, path: &'b str) -> Option<(&'a mut Table, &'b str)> {
    let (section, rest) = path.split_once('_')?;
    if SECTIONS.contains(&section) {
        return Some((table.entry(section).or_insert_with(|| Table::new().into()).as_table_mut()?, rest));
    }
    let (fleet, setting) = named(tables_in(table, "fleet").filter(|_| section == "fleet"), "id", rest)?;
    match setting.split_once('_') {
        Some((list @ ("source" | "webhook"), rest)) => named(tables_in(fleet, list), "name", rest),
        _ => Some((fleet, setting)),
    }
}

/// Finds the table whose value for `key` begins `path`, and returns it with the rest of the path. The longest name
/// wins.
fn named<'a, 'b>(
    tables: impl Iterator<Item = &'a mut Table>,
    key: &str,
    path: &'b str,
) -> Option<(&'a mut Table, &'b str)> {
    let matching = tables.filter_map(|table| {
        let name = table.get(key)?.as_str()?.to_lowercase().replace('-', "_");
        Some((table, path.strip_prefix(&name)?.strip_prefix('_')?))
    });
    matching.min_by_key(|(_, rest)| rest.len())
}
