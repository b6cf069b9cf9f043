//! Dust monitors that speak HJ 212 over TCP.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use crate::support::*;

fn framed(segment: &str) -> String {
    let mut register: u16 = 0xFFFF;
    for byte in segment.bytes() {
        register = (register >> 8) ^ u16::from(byte);
        for _ in 0..8 {
            register = if register % 2 == 1 { (register / 2) ^ 0xA001 } else { register / 2 };
        }
    }
    format!("##{:04}{segment}{register:04X}\r\n", segment.len())
}

/// It asks for an answer.
fn frame(station: &str, password: &str, command: u32, readings: &str) -> String {
    let time = TimeZone::get("Asia/Shanghai").unwrap().to_datetime(Timestamp::now()).strftime("%Y%m%d%H%M%S");
    framed(&format!("QN=1;ST=39;CN={command};PW={password};MN={station};Flag=5;CP=&&DataTime={time};{readings}&&"))
}

struct Station(BufReader<TcpStream>);

impl Station {
    async fn connect(port: u16) -> Self {
        let socket = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
        socket.set_nodelay(true).unwrap();
        Self(BufReader::new(socket))
    }

    async fn send(&mut self, text: &str) {
        self.0.write_all(text.as_bytes()).await.unwrap();
    }

    /// Empty if the worker has hung up.
    async fn answer(&mut self) -> String {
        let mut line = String::new();
        let reading = tokio::time::timeout(std::time::Duration::from_secs(60), self.0.read_line(&mut line));
        let _ = reading.await.expect("the worker neither answered nor hung up");
        line
    }
}

fn site(broker: &Broker, port: u16, limits: &str) -> Site {
    let settings = format!(
        "sensors = 'sensors.csv'\ntime_zone = 'Asia/Shanghai'\ndust_averaging = '0s'\ndust_background = false
        [[fleet.source]]\nname = 'sites'\npreset = 'hj212'\nlisten = '127.0.0.1:{port}'\ntoken = 'shared-word'
        [limits]\n{limits}"
    );
    let site = Site::new(&broker.url(), &grid(4), &settings);
    let (lon, lat) = place(0.5, 3.0);
    let rows = ["LIVE,,", "MINUTE,ng/m³,", "HOUR,mg/m3,own-word", "FAULTY,,"].map(|row| format!("{row},{lon},{lat}\n"));
    site.write("sensors.csv", "MN,unit,password,lon,lat\n".to_owned() + &rows.concat());
    site
}

#[tokio::test]
async fn split_and_joined_frames_are_answered_and_read_in_each_stations_unit() {
    let (broker, port) = (Broker::start().await, free_port());
    let site = site(&broker, port, "");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let mut rejections = fleet.inbox::<v1::Rejection>("rejected").await;
    let mut station = Station::connect(port).await;
    let good = frame("LIVE", "shared-word", 2011, "a34002-Rtd=212,a34002-Flag=N");
    let refused = [
        (frame("HOUR", "shared-word", 2061, "a34002-Avg=0.9"), "wrong password", Some("HOUR")),
        (frame("STRANGER", "shared-word", 2011, "a34002-Rtd=900"), "no sensor \"STRANGER\"", Some("STRANGER")),
        (good.replace("212", "900"), "wrong checksum", None),
    ];
    for (frame, cause, sender) in refused {
        station.send(&frame).await;
        assert!(rejections.next().await.detail.contains(cause), "{cause}");
        let shown: serde_json::Value = serde_json::from_str(&site.run(&["source", "--json"]).out).unwrap();
        assert_eq!(shown["last"]["sender"].as_str(), sender, "{shown}");
    }

    let frames = [
        good,
        frame("FAULTY", "shared-word", 2011, "a34002-Rtd=900,a34002-Flag=D"),
        frame("FAULTY", "shared-word", 2031, "a34002-Avg=900"),
        frame("MINUTE", "shared-word", 2051, "a34002-Min=1,a34002-Avg=40600.000,a34002-Flag=N"),
        frame("HOUR", "own-word", 2061, "a34002-Avg=0.06"),
    ];
    for piece in frames.concat().as_bytes().chunks(97) {
        station.send(str::from_utf8(piece).unwrap()).await;
    }
    assert_eq!(station.answer().await, framed("QN=1;ST=91;CN=9014;PW=shared-word;MN=LIVE;Flag=4;CP=&&&&"));
    for name in ["FAULTY", "FAULTY", "MINUTE", "HOUR"] {
        assert!(station.answer().await.contains(name));
    }
    let status = fleet.status_when("the last reading", |status| status.sensors[1].mean.is_some()).await;
    let means: Vec<_> = status.sensors.iter().map(|sensor| (sensor.id.as_str(), sensor.mean)).collect();
    assert_eq!(means, [("FAULTY", None), ("HOUR", Some(60.0)), ("LIVE", Some(212.0)), ("MINUTE", Some(41.0))]);
    // A time that was read in another zone would be eight hours off.
    let raised: i64 = status.alerts[0].id.strip_prefix("LIVE-").unwrap().parse().unwrap();
    assert!(status.alerts.len() == 1 && (Timestamp::now().as_second() - raised).abs() < 600, "{:?}", status.alerts);
    let shown = site.run(&["source"]).out;
    assert!(shown.contains("60 µg/m³") && !(shown + &worker.log()).contains("-word"));
}

#[tokio::test]
async fn an_installer_is_told_of_the_flag_that_has_kept_a_value_from_being_used() {
    let (broker, port) = (Broker::start().await, free_port());
    let site = site(&broker, port, "");
    let _worker = site.start().await;
    let mut station = Station::connect(port).await;
    station.send(&frame("LIVE", "shared-word", 2011, "a34002-Rtd=900,a34002-Flag=T,a34004-Rtd=80")).await;
    station.answer().await;
    let shown = site.run(&["source"]).out;
    assert!(shown.contains("; a34002-Rtd is 900, with the flag T (above the range)"), "{shown}");
}

#[tokio::test]
async fn a_frame_that_the_broker_has_not_stored_is_not_answered_and_a_quiet_connection_is_closed() {
    let (mut broker, port) = (Broker::start().await, free_port());
    let site = site(&broker, port, "station_timeout = '2s'");
    let _worker = site.start().await;
    assert_eq!(Station::connect(port).await.answer().await, "");
    broker.process = None;
    let mut station = Station::connect(port).await;
    station.send(&frame("LIVE", "shared-word", 2011, "a34002-Rtd=20")).await;
    assert_eq!(station.answer().await, "");
}

#[tokio::test]
async fn strangers_make_way_for_each_other_and_never_for_a_station_that_was_heard() {
    let (broker, port) = (Broker::start().await, free_port());
    let site = site(&broker, port, "station_connections = 2");
    let _worker = site.start().await;
    let good = frame("LIVE", "shared-word", 2011, "a34002-Rtd=20");
    let mut station = Station::connect(port).await;
    station.send(&good).await;
    assert!(station.answer().await.contains("CN=9014"));
    let mut stranger = Station::connect(port).await;
    for _ in 0..5 {
        let next = Station::connect(port).await;
        assert_eq!(stranger.answer().await, "");
        stranger = next;
    }
    station.send(&good).await;
    assert!(station.answer().await.contains("CN=9014"));
}
