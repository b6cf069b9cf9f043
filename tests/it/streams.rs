//! The broker's limits, and fleets that are in trouble with it.

use async_nats::jetstream::stream::Config;
use futures_util::TryStreamExt;

use crate::support::v1::{self, StreetStatus};
use crate::support::*;

const OWNTRACKS: &str =
    "[[fleet.source]]\nname = 'phones'\npreset = 'owntracks'\nsubject = 'owntracks.>'\npath = '/phones'\n";

#[tokio::test]
async fn a_fleet_runs_on_an_account_that_wants_every_stream_limited_and_reserves_what_the_check_says() {
    let account = "accounts { city { jetstream { max_bytes_required: true, max_file: 25MiB }, users: [{user: w, password: w}] } }\nno_auth_user: w";
    let broker = Broker::start_with(account).await;
    Site::new(&broker.url(), &grid(3), "").spawn().until_unready_for("lower the fleet's `storage_mib`").await;

    let site = Site::new(&broker.url(), &grid(3), "storage_mib = 24");
    let broker_has = site.run(&["run", "--check"]).out;
    assert!(broker_has.contains("reserve 25 MiB"), "{broker_has}");
    let fleet = Fleet::connect(&broker.url()).await;
    for name in fleet.jetstream().stream_names().try_collect::<Vec<_>>().await.unwrap() {
        fleet.jetstream().delete_stream(name).await.unwrap();
    }
    let worker = site.start().await;
    fleet.planned().await;
    assert!(worker.log().contains("`record_mib`") && worker.metric("dynamix_recording").await == 0.0);
    let streams: Vec<_> = fleet.jetstream().streams().try_collect().await.unwrap();
    assert_eq!((streams.len(), streams.iter().map(|stream| stream.config.max_bytes).sum()), (7, 25_i64 << 20));
}

#[test]
fn sources_whose_subjects_overlap_fail_the_check() {
    let other = "[[fleet]]\nid = 'other'\nproblem = 'district.json'\n".to_owned()
        + &OWNTRACKS.replace(".>", ".*.t1").replace("/phones", "/more");
    let checked = Site::new("nats://127.0.0.1:1", &grid(3), &(OWNTRACKS.to_owned() + &other)).run(&["run", "--check"]);
    assert!(
        checked.code == 2
            && checked.err.contains("owntracks.*.t1 overlaps owntracks.> of source phones of fleet district"),
        "{}",
        checked.err
    );
}

#[tokio::test]
async fn a_fleet_that_an_old_stream_blocks_names_it_and_leaves_the_worker_ready_for_the_others() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let left_over =
        Config { name: "DYNAMIX_old_POSITIONS".into(), subjects: vec!["owntracks.*.*".into()], ..Config::default() };
    fleet.jetstream().create_stream(left_over).await.unwrap();
    let other = "[[fleet]]\nid = 'renamed'\nproblem = 'district.json'\n".to_owned() + OWNTRACKS;
    let site = Site::new(&broker.url(), &grid(3), &other);
    let worker = site.start().await;
    let (status, said) = worker.request("/readyz", &[], None).await;
    assert!(status == 200 && said.contains("fleet renamed") && said.contains("DYNAMIX_old_POSITIONS"), "{said}");
    for (id, status, is_served) in [("district", 200, 1.0), ("renamed", 503, 0.0)] {
        assert_eq!(worker.request(&format!("/readyz?fleet={id}"), &[], None).await.0, status);
        assert_eq!(worker.metric(&format!("dynamix_fleet_served{{fleet=\"{id}\"}}")).await, is_served);
    }
    fleet.jetstream().delete_stream("DYNAMIX_old_POSITIONS").await.unwrap();
    until("both fleets", async || (worker.metric("dynamix_fleet_served").await == 2.0).then_some(())).await;
}

#[tokio::test]
async fn a_stored_route_that_has_expired_is_replaced_without_a_restart() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    fleet.jetstream().get_stream("DYNAMIX_district_ROUTES").await.unwrap().purge().await.unwrap();
    let mut routes = fleet.inbox::<v1::Route>("route.*").await;
    assert_eq!(fleet.alert("a", "e2_3").await.status(), StreetStatus::Planned);
    assert_eq!(routes.next().await.alert_ids, ["a"]);
    assert_eq!(worker.metric("dynamix_session_restarts_total").await, 0.0);
}
