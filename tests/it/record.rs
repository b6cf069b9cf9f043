//! The lasting record and its reports, held against what simulated trucks really did.

use itertools::Itertools;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::support::*;

/// A fleet whose fast clock now shows a day of March 2027, just before its one cycle.
fn morning_of(day: i64, broker: &Broker, problem: &Value) -> Site {
    const SPEED: i64 = 100;
    let wanted = "2027-02-28T05:59:00+08:00".parse::<Timestamp>().unwrap() + SignedDuration::from_hours(24 * day);
    // A new fleet does not make up for a cycle that began before its first start, so that start gets more time.
    let wanted = if day == 1 { wanted - SignedDuration::from_mins(6) } else { wanted };
    let origin = (SPEED * Timestamp::now().as_millisecond() - wanted.as_millisecond()) / (SPEED - 1);
    let clock = format!("[clock]\nspeed = {SPEED}\norigin = '{}'", Timestamp::from_millisecond(origin).unwrap());
    let fleet = "timetable = ['06:00']\ntime_zone = 'Asia/Shanghai'\ndelivery = '60s'\nrefill = '2m'";
    Site::new(&broker.url(), problem, &format!("{fleet}\n{clock}"))
}

#[tokio::test]
async fn after_ten_days_a_new_map_and_killed_workers_the_first_days_report_is_the_truth() {
    let (broker, first_map) = (Broker::start().await, grid(3));
    let renamed = first_map.to_string().replace("\"e", "\"E").replace("Grid Street", "New Street");
    let (new_map, fleet) = (serde_json::from_str(&renamed).unwrap(), Fleet::connect(&broker.url()).await);
    let mut truths = Vec::new();
    for day in 1..=10 {
        let site = morning_of(day, &broker, if day < 5 { &first_map } else { &new_map });
        let (simulator, mut worker) = (Simulator::start(&site), site.start().await);
        fleet.status_when("some spraying", |status| status.cycle == day as u64 && status.sprayed >= 2).await;
        if day == 1 {
            // Some passes are then in the stream and still in the stored state, and others in neither.
            let sprayed = reported(&site, ["today"; 2], "pass").iter().filter(|pass| pass["truck"].is_string()).count();
            fleet.status_when("more spraying", |status| status.sprayed as usize > sprayed || status.due == 0).await;
            worker.process.kill();
            worker = site.start().await;
            fleet.alert("a", "e1_2").await;
        }
        fleet.status_when("the trucks' return", is_done).await;
        truths.push(simulator.truth().await["sprayed"].as_array().unwrap().clone());
        if day % 2 == 0 { worker.stop().await } else { worker.process.kill() }
    }

    let site = morning_of(10, &broker, &new_map);
    let moment = |pass: &Value| pass["time"].as_str().unwrap().parse::<Timestamp>().unwrap();
    for (day, street) in [(1, "Grid Street"), (2, "Grid Street"), (9, "New Street")] {
        let (date, mut truth) = (format!("2027-03-{day:02}"), truths[day - 1].clone());
        let passes = reported(&site, [&date; 2], "pass");
        // Where the worker was in doubt, it has had a street sprayed again. A parked truck reports once a minute,
        // so the start of its first street is known no better than that.
        let is_same = |pass: &Value, real: &Value| {
            pass["link"] == real["link"]
                && pass["truck"] == real["truck"]
                && moment(pass).duration_since(moment(real)).as_secs().abs() < 75
        };
        assert!(
            passes.iter().all(|pass| pass["street"] == street && truth.iter().any(|real| is_same(pass, real))),
            "{passes:#?} {truth:#?}"
        );
        truth.retain(|real| passes.iter().all(|pass| pass["link"] != real["link"]));
        assert!(
            truth.is_empty() && passes.iter().map(|pass| pass["link"].as_str()).all_unique(),
            "{truth:?} {passes:#?}"
        );
    }
    let days = site.run(&["report", "--table=days", "--from=2027-03-01", "--to=2027-03-10"]);
    assert!(days.out.contains("2027-03-01,1.50,1.65,") && days.out.matches(",1.50,1.50,").count() == 9, "{}", days.out);
    assert!(days.err.contains("No worker has answered"), "{}", days.err);
    assert_eq!(
        reported(&site, ["2027-03-01"; 2], "alert").iter().map(|alert| &alert["in_time"]).collect_vec(),
        [&json!(true)]
    );
    assert!(reported(&site, ["2027-03-01"; 2], "pass").iter().any(|pass| pass["plate"] == "川A·12345"));
}

#[tokio::test]
async fn a_worker_that_falls_back_on_its_backup_doubles_no_entry_and_the_map_gives_the_same_report() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (mut worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    fleet.drive(&fleet.route("t1").await, 5).await;
    fleet.status_when("some passes", |status| status.sprayed >= 2).await;
    let days = ["yesterday", "tomorrow"];
    assert_eq!(reported(&site, days, "pass").len(), 21);
    worker.process.kill();
    fleet.store("store.state.latest", "rubbish").await;
    let worker = site.start().await;
    let status = fleet.planned().await;
    let passes = reported(&site, days, "pass");
    assert!(
        passes.len() == 21
            && passes.iter().filter(|pass| pass["result"] == "confirmed").count() >= status.sprayed as usize
    );

    let today = Timestamp::from_second(status.cycle_started.unwrap().seconds).unwrap().strftime("%F").to_string();
    let download = async |query: &str| {
        worker
            .request(
                &format!("/api/fleets/district/report?from={today}&{query}"),
                &[("accept-language", "zh-CN")],
                None,
            )
            .await
    };
    let (status, csv) = download("format=csv&table=streets").await;
    assert!(status == 200 && csv.contains("道路,应洒（公里）") && csv.contains("Grid Street,3.15,"), "{csv}");
    assert_eq!([download("to=2001-01-01").await.0, download("format=pdf").await.0], [400; 2]);
}
