//! The procedures of `docs/backup.md`.

use std::collections::BTreeMap;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::support::*;

const DAYS: [&str; 2] = ["yesterday", "tomorrow"];

async fn is_admitted(worker: &Worker, token: &str) -> bool {
    let bearer = format!("Bearer {token}");
    let (status, said) = worker.request("/api/driver/district/t1", &[("authorization", &bearer)], Some("{}")).await;
    assert!([200, 401].contains(&status), "{said}");
    status == 200
}

/// Has t1 spray some streets, and gives it a link, which is returned.
async fn work_a_while(fleet: &Fleet) -> String {
    fleet.planned().await;
    let route = fleet.route("t1").await;
    fleet.drive(&route, route.steps.iter().position(|step| step.spray).unwrap() + 3).await;
    fleet.status_when("some spraying", |status| status.sprayed >= 2).await;
    fleet.command(r#"{"close_link": "e0_3"}"#).await;
    fleet.planned().await;
    fleet.command(r#"{"driver_link": "t1"}"#).await.driver_token
}

fn sprayed(site: &Site) -> Vec<Value> {
    reported(site, DAYS, "pass").into_iter().filter(|pass| pass["truck"].is_string()).collect()
}

fn cycles_reported(site: &Site) -> u64 {
    let table = site.run(&["report", "--table=days", "--from", DAYS[0], "--to", DAYS[1]]).out;
    let rows = csv::Reader::from_reader(table.as_bytes()).into_deserialize::<BTreeMap<String, String>>();
    rows.map(|row| row.unwrap()["Cycles"].parse::<u64>().unwrap()).sum()
}

fn assert_done(ran: &Ran, said: &str) {
    assert!(ran.code == 0 && ran.out.contains(said), "{}{}", ran.out, ran.err);
}

#[tokio::test]
async fn a_backup_of_a_running_fleet_brings_its_state_and_record_to_an_empty_broker_without_a_revoked_link() {
    let mut broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let worker = site.start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let token = work_a_while(&fleet).await;
    let passes = sprayed(&site);
    let other = site.write("notes.json", "{}");
    assert!(site.run(&["backup", &other]).code != 0 && std::fs::read_to_string(&other).unwrap() == "{}");
    let file = site.write("district.zip", "yesterday's backup");
    assert_done(&site.run(&["backup", &file]), "Saved the state of fleet district");
    assert_eq!(std::fs::metadata(&file).unwrap().permissions().mode() & 0o077, 0);
    assert_done(&run(&["restore", &file, "--check"]), "is whole");
    assert!(is_admitted(&worker, &token).await);
    fleet.command(r#"{"revoke_driver_link": "t1"}"#).await;
    drop(worker);

    broker.restart_empty().await;
    assert_done(&site.run(&["restore", &file]), "No driver's link works any more");
    assert!(sprayed(&site).starts_with(&passes));
    // The map has changed since the backup, so the state can be carried over only by the backup's own.
    let mut reordered = grid(4);
    reordered["links"].as_array_mut().unwrap().reverse();
    let worker = Site::new(&broker.url(), &reordered, "").start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let status = fleet.planned().await;
    assert_eq!(reordered["links"][status.streets.find('c').unwrap()]["id"], "e0_3");
    assert!(status.cycle == 1 && status.sprayed as usize >= passes.len());
    assert_eq!(sprayed(&site).len(), status.sprayed as usize);
    assert!(!is_admitted(&worker, &token).await);
    let new_token = fleet.command(r#"{"driver_link": "t1"}"#).await.driver_token;
    worker.stop().await;
    assert!(is_admitted(&site.start().await, &new_token).await);
}

#[tokio::test]
async fn a_restore_drops_nothing_unasked_and_nothing_under_a_running_worker() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let mut worker = site.start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let token = work_a_while(&fleet).await;
    let file = site.write("district.zip", "");
    assert_done(&site.run(&["backup", &file]), "Saved");
    fleet.command(r#"{"start_cycle": true}"#).await;
    fleet.planned().await;
    let refuses = |flags: &[&str], why: &str| {
        let refused = site.run(&[&["restore", &file], flags].concat());
        assert!(refused.code == 1 && refused.err.contains(why), "{}", refused.err);
    };
    refuses(&["--replace"], "stop all of its workers first");
    worker.process.kill();
    refuses(&[], "add --replace");
    assert_eq!(cycles_reported(&site), 2);

    assert_done(&site.run(&["restore", &file, "--replace", "--keep-links"]), "Revoke again");
    let worker = site.start().await;
    let status = fleet.planned().await;
    assert!(status.cycle == 1 && is_admitted(&worker, &token).await);
    assert_eq!(sprayed(&site).len(), status.sprayed as usize);
    assert_eq!(cycles_reported(&site), 1);
}

#[tokio::test]
async fn last_weeks_copy_of_the_brokers_store_is_named_as_old_and_the_procedure_ends_its_links() {
    let mut broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let last_week = jiff::Timestamp::now() - jiff::SignedDuration::from_hours(7 * 24);
    let worker = Site::new(&broker.url(), &grid(3), &clock_at(last_week)).start().await;
    fleet.planned().await;
    let token = fleet.command(r#"{"driver_link": "t1"}"#).await.driver_token;
    worker.stop().await;
    let copy = broker.copy_store().await;

    let site = Site::new(&broker.url(), &grid(3), "");
    let worker = site.start().await;
    fleet.command(r#"{"revoke_driver_link": "t1"}"#).await;
    worker.stop().await;
    broker.restart_from(&copy).await;
    let file = site.write("district.zip", "");
    assert_done(&site.run(&["backup", &file]), "Saved");
    assert_done(&site.run(&["restore", &file, "--replace"]), "No driver's link works any more");
    let worker = site.start().await;
    assert!(worker.warnings().contains("which is 7 days old"), "{}", worker.log());
    assert!(!is_admitted(&worker, &token).await);
}

#[tokio::test]
async fn a_backup_has_no_entry_that_its_state_would_make_again() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let worker = site.start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    fleet.planned().await;
    let latest = fleet.subject("store.state.latest");
    let early = fleet.stream("STATE").await.get_last_raw_message_by_subject(&latest).await.unwrap();
    work_a_while(&fleet).await;
    worker.stop().await;
    assert!(sprayed(&site).len() >= 2);
    // This is what a backup finds when the worker writes to the record while the backup is being made.
    fleet.store("store.state.latest", early.payload).await;
    let file = site.write("district.zip", "");
    assert_done(&site.run(&["backup", &file]), "Saved");
    assert_done(&site.run(&["restore", &file, "--replace"]), "Restored");
    assert_eq!(sprayed(&site), Vec::<Value>::new());

    let _worker = site.start().await;
    let status = fleet.status_when("the fixes to be read again", |status| status.sprayed >= 2).await;
    assert_eq!(reported(&site, DAYS, "pass").len() as u32, status.sprayed + status.due);
}

#[test]
fn a_file_that_is_no_whole_backup_is_refused_before_the_broker_is_touched() {
    let whole = std::fs::read(fixture("backup-v1.zip")).unwrap();
    let member = |name: &str| {
        let mut content = Vec::new();
        let mut archive = zip::ZipArchive::new(std::io::Cursor::new(&whole)).unwrap();
        archive.by_name(name).unwrap().read_to_end(&mut content).unwrap();
        content
    };
    let manifest = String::from_utf8(member("backup.json")).unwrap();
    let state = member("state.bin");
    let record = member("record.bin");
    let made_of = |manifest: &str, state: &[u8], record: &[u8]| {
        zipped(&[("backup.json", manifest.as_bytes()), ("state.bin", state), ("record.bin", record)])
    };
    let mut flipped = whole.clone();
    flipped[1000] ^= 1;
    let site = Site::new(&Broker::stopped("").url(), &grid(3), "");
    for (content, complaint) in [
        (Vec::new(), "this is not a backup"),
        (whole[..whole.len() / 2].to_vec(), "it is cut short"),
        (zipped(&[("map.osm", b"<osm/>")]), "this is not a backup"),
        (flipped, "state.bin: the backup is damaged"),
        (made_of(&manifest.replace("\"version\":1", "\"version\":2"), &state, &record), "upgrade Dynamix"),
        (made_of(&manifest, b"dynamix-snapshot\x09", &record), "upgrade Dynamix"),
        (made_of(&manifest, &state, &record[..record.len() - 1]), "record.bin: the backup is damaged"),
        (made_of(&manifest, &state, b"2027-01-05\xff\xff\xff\xff"), "a batch has more than 64 MiB"),
        (made_of(&manifest.replace("district", "north"), &state, &record), "it has no fleet \"north\""),
    ] {
        let refused = site.run(&["restore", &site.write("damaged.zip", content)]);
        assert!(refused.code == 2 && refused.err.contains(complaint), "{complaint}: {}", refused.err);
    }
}
