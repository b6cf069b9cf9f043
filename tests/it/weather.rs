//! Holds for the weather, through a real broker.

use serde_json::json;

use crate::support::v1::StreetStatus;
use crate::support::*;

fn sprays(route: &v1::Route) -> bool {
    route.steps.iter().any(|step| step.spray)
}

#[tokio::test]
async fn a_reading_of_frost_holds_the_fleet_through_a_crash_until_it_thaws() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "frost_c = 0\nweather_clear_after = '0s'");
    let (mut worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    fleet.drive(&fleet.route("t1").await, 2).await;
    let mut routes = fleet.inbox::<v1::Route>("route.t1").await;
    fleet.store("weather.roof", r#"{"temperature_c": -0.5}"#).await;
    let home = routes.find(|route| route.hold == "frost").await;
    assert!(!sprays(&home) && !home.steps.is_empty(), "{home:?}");
    assert_eq!(fleet.alert("a", "e2_3").await.status(), StreetStatus::Frost);

    worker.process.kill();
    let worker = site.start().await;
    fleet.store("weather.roof", r#"{"temperature_c": 1.5}"#).await;
    fleet.status_when("the reading", |status| status.weather.as_ref().unwrap().temperature_c == Some(1.5)).await;
    assert!(site.run(&["status"]).out.contains("HELD for frost since"));
    assert!(site.run(&["command", "resume"]).err.contains("--overrule"));
    until("the metric", async || (worker.metric("dynamix_held").await == 1.0).then_some(())).await;

    let mut outcomes = fleet.inbox::<v1::AlertOutcome>("outcome.a").await;
    fleet.store("weather.roof", r#"{"temperature_c": 2}"#).await;
    routes.find(|route| route.hold.is_empty() && sprays(route)).await;
    outcomes.find(|outcome| outcome.status() == StreetStatus::Planned).await;
}

#[tokio::test]
async fn a_source_brings_the_weather_and_a_command_holds_too() {
    let broker = Broker::start().await;
    let source = "[[fleet.source]]\nname = 'met'\npath = '/met'\ntemperature = '/now/tempf'\ntemperature_unit = 'F'\nrain = '/now/rate'\nrain_unit = 'in/h'";
    let site = Site::new(&broker.url(), &grid(4), &format!("weather_clear_after = '0s'\n{source}"));
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let until_held_for = async |reason: &str| {
        fleet.status_when(reason, |status| status.weather.as_ref().unwrap().hold == reason && !status.planning).await
    };
    assert!(until_held_for("stale_weather").await.weather.unwrap().stale);
    for (degrees, inches, reason) in [(60, 0.1, "rain"), (35, 0.0, "frost"), (60, 0.0, "")] {
        let reading = json!({"now": {"tempf": degrees, "rate": inches}}).to_string();
        assert_eq!(worker.request("/met", &[], Some(&reading)).await.0, 200);
        until_held_for(reason).await;
    }
    assert!(sprays(&fleet.route("t1").await));

    assert_eq!(site.run(&["command", "hold", "rain", "--for=2h"]).out, "Done: the fleet is held for rain\n");
    assert!(until_held_for("rain").await.weather.unwrap().until.is_some());
    assert_eq!(site.run(&["command", "start-cycle"]).code, 0);
    // The first cycle still has time, so its streets are not given up. They wait for the rain as the extra pass does.
    let missed = site.run(&["status", "--export=csv", "--missed", "--cycle=1"]).out;
    assert_eq!(missed, "link,street,direction,reason,length_m\n");
    let passes = site.run(&["report", "--table=passes", "--from=yesterday", "--to=tomorrow"]).out;
    assert_eq!(passes.lines().filter(|line| line.contains("rain")).count(), 42, "{passes}");
    assert_eq!(site.run(&["command", "resume"]).out, "Done: the fleet is not held any more\n");
    until_held_for("").await;
}
