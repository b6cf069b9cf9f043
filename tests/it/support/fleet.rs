use std::marker::PhantomData;

use async_nats::{Client, Subscriber};
use futures_util::StreamExt;
use prost::Message;
use serde_json::{Value, json};

use super::{PATIENCE, until, v1};

/// The longitude and latitude of a point of [`grid`], whose blocks are 150 m long.
pub fn place(column: f64, row: f64) -> (f64, f64) {
    (104.06 + column * 0.001_568, 30.63 + row * 0.001_349)
}

/// Two-way streets `e<column>_<row>` eastwards and `n…` northwards, with a depot in the first corner.
/// All are due but the north edge, and the trucks `t1` and `t2` are both needed for them.
pub fn grid(size: usize) -> Value {
    let cells = || (0..size).flat_map(|column| (0..size).map(move |row| (column, row)));
    let link = |kind: &str, (column, row), (to_column, to_row)| {
        let (from, to) = (format!("{column}_{row}"), format!("{to_column}_{to_row}"));
        (to_column < size && to_row < size).then(
            || json!({"id": format!("{kind}{from}"), "from": from, "to": to, "length_m": 150, "name": "Grid Street"}),
        )
    };
    let links: Vec<Value> =
        cells().flat_map(|(x, y)| [link("e", (x, y), (x + 1, y)), link("n", (x, y), (x, y + 1))]).flatten().collect();
    let is_due = |link: &&Value| !link["from"].as_str().unwrap().ends_with(&format!("_{}", size - 1));
    let demands: Vec<Value> = links.iter().filter(is_due).map(|link| json!({"link": link["id"]})).collect();
    let nodes = cells().map(|(x, y)| json!({"id": format!("{x}_{y}"), "lon": place(x as f64, y as f64).0, "lat": place(x as f64, y as f64).1}));
    json!({
        "version": 1,
        "rules": {"tank_l": demands.len() * 60, "u_turn_m": 150},
        "trucks": [{"id": "t1", "depot": "yard", "device": "860001", "plate": "川A·12345"}, {"id": "t2", "depot": "yard"}],
        "depots": [{"id": "yard", "node": "0_0"}],
        "nodes": nodes.collect::<Vec<_>>(),
        "links": links,
        "demands": demands,
    })
}

/// A client that knows only the wire contract.
pub struct Fleet {
    pub client: Client,
    pub id: String,
}

pub struct Inbox<M>(pub Subscriber, PhantomData<M>);

impl<M: Message + Default> Inbox<M> {
    pub async fn next(&mut self) -> M {
        let message = tokio::time::timeout(PATIENCE, self.0.next()).await.expect("no message came");
        M::decode(message.unwrap().payload).unwrap()
    }

    pub async fn find(&mut self, is_wanted: impl Fn(&M) -> bool) -> M {
        loop {
            let message = self.next().await;
            if is_wanted(&message) {
                return message;
            }
        }
    }
}

impl Fleet {
    pub async fn connect(url: &str) -> Self {
        let options =
            async_nats::ConnectOptions::new().reconnect_delay_callback(|_| std::time::Duration::from_millis(50));
        Self::with(options, url).await
    }

    pub async fn with(options: async_nats::ConnectOptions, url: &str) -> Self {
        let options = options.request_timeout(Some(std::time::Duration::from_secs(2)));
        Self { client: options.connect(url.split(',').collect::<Vec<_>>()).await.unwrap(), id: "district".into() }
    }

    pub fn subject(&self, rest: &str) -> String {
        format!("dynamix.{}.{rest}", self.id)
    }

    pub fn jetstream(&self) -> async_nats::jetstream::Context {
        async_nats::jetstream::new(self.client.clone())
    }

    /// One of the fleet's streams, such as `STATE`.
    pub async fn stream(&self, kind: &str) -> async_nats::jetstream::stream::Stream {
        self.jetstream().get_stream(format!("DYNAMIX_{}_{kind}", self.id)).await.unwrap()
    }

    pub async fn inbox<M>(&self, rest: &str) -> Inbox<M> {
        let subscriber = self.client.subscribe(self.subject(rest)).await.unwrap();
        // The answer to any request shows that the broker has the subscription.
        let _ = self.client.request("nobody", "".into()).await;
        Inbox(subscriber, PhantomData)
    }

    /// Returns once the broker has acknowledged it, trying again while it is down.
    pub async fn store(&self, rest: &str, payload: impl Into<Vec<u8>>) {
        let payload = bytes::Bytes::from(payload.into());
        until("an acknowledgement", async || {
            let reply = self.client.request(self.subject(rest), payload.clone()).await.ok()?;
            serde_json::from_slice::<Value>(&reply.payload).ok().filter(|ack| ack.get("error").is_none())
        })
        .await;
    }

    pub async fn ask<M: Message + Default>(&self, rest: &str, payload: &str) -> M {
        let reply =
            until("a reply", async || self.client.request(self.subject(rest), payload.to_owned().into()).await.ok())
                .await;
        M::decode(reply.payload).unwrap()
    }

    /// Gives an order that must be accepted.
    pub async fn command(&self, json: &str) -> v1::CommandReply {
        let reply: v1::CommandReply = self.ask("command", json).await;
        assert!(reply.accepted, "{json}: {}", reply.error);
        reply
    }

    pub async fn status_when(&self, what: &str, holds: impl Fn(&v1::FleetStatus) -> bool) -> v1::FleetStatus {
        until(what, async || Some(self.ask("status", "").await).filter(&holds)).await
    }

    pub async fn planned(&self) -> v1::FleetStatus {
        self.status_when("a plan", |status| status.last_replan.is_some() && !status.planning).await
    }

    /// Raises an alert on a link, and returns its first outcome.
    pub async fn alert(&self, id: &str, link: &str) -> v1::AlertOutcome {
        let mut outcomes = self.inbox(&format!("outcome.{id}")).await;
        self.store(
            "alert",
            v1::Alert { id: id.into(), link_ids: vec![link.into()], ..Default::default() }.encode_to_vec(),
        )
        .await;
        outcomes.next().await
    }

    /// Asks as a terminal that has just connected does.
    pub async fn route(&self, truck: &str) -> v1::Route {
        let mut routes = self.inbox(&format!("route.{truck}")).await;
        until("a route", async || {
            self.client.publish(self.subject(&format!("sync.{truck}")), "".into()).await.unwrap();
            tokio::time::timeout(std::time::Duration::from_millis(500), routes.next()).await.ok()
        })
        .await
    }

    /// Sends the fixes of a drive along the first `steps` of a route on [`grid`] that has just ended.
    pub async fn drive(&self, route: &v1::Route, steps: usize) {
        let now = jiff::Timestamp::now().as_second();
        for (index, step) in route.steps[..steps].iter().enumerate() {
            let (column, row) = step.link[1..]
                .split_once('_')
                .map(|(x, y)| (x.parse::<f64>().unwrap(), y.parse::<f64>().unwrap()))
                .unwrap();
            for tenth in 0..10 {
                let share = (f64::from(tenth) + 0.5) / 10.0;
                let share = if step.forward { share } else { 1.0 - share };
                let (lon, lat) =
                    if step.link.starts_with('e') { place(column + share, row) } else { place(column, row + share) };
                let time = pbjson_types::Timestamp {
                    seconds: now - 5 * (10 * (steps - index) as i64 - i64::from(tenth) - 1),
                    nanos: 0,
                };
                let position = v1::Position {
                    time: Some(time),
                    lat: Some(lat),
                    lon: Some(lon),
                    spraying: Some(step.spray),
                    ..Default::default()
                };
                self.store(&format!("gps.{}", route.truck), position.encode_to_vec()).await;
            }
        }
    }
}
