use prost::Message;
use rumqttc::{AsyncClient, Event, EventLoop, MqttOptions, Packet, QoS};

use super::{PATIENCE, v1};

pub struct Mqtt(pub AsyncClient, EventLoop);

impl Mqtt {
    pub fn connect(port: u16) -> Self {
        Self::with(MqttOptions::new("terminal", "127.0.0.1", port))
    }

    pub fn with(options: MqttOptions) -> Self {
        let (client, events) = AsyncClient::new(options, 16);
        Self(client, events)
    }

    pub async fn until<T>(&mut self, found: impl Fn(Packet) -> Option<T>) -> T {
        loop {
            if let Event::Incoming(packet) = tokio::time::timeout(PATIENCE, self.1.poll()).await.unwrap().unwrap()
                && let Some(value) = found(packet)
            {
                return value;
            }
        }
    }

    pub async fn publish(&mut self, topic: &str, payload: impl Into<Vec<u8>>) {
        self.0.publish(topic, QoS::AtLeastOnce, false, payload).await.unwrap();
        self.until(|packet| matches!(packet, Packet::PubAck(_)).then_some(())).await;
    }

    pub async fn next_route(&mut self) -> v1::Route {
        self.until(
            |packet| if let Packet::Publish(message) = packet { v1::Route::decode(message.payload).ok() } else { None },
        )
        .await
    }

    /// What a terminal does each time that it connects.
    pub async fn sign_on(mut self, truck: &str) -> (Self, v1::Route) {
        self.0.subscribe(format!("dynamix/district/route/{truck}"), QoS::AtMostOnce).await.unwrap();
        self.0.publish(format!("dynamix/district/sync/{truck}"), QoS::AtMostOnce, false, "").await.unwrap();
        let route = self.next_route().await;
        (self, route)
    }
}
