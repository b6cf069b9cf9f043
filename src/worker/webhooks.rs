//! Tells a fleet's webhooks what needs a person. Each has a task of its own, so a slow one delays no plan and no other.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use reqwest::{Client, Response, StatusCode};
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::time::sleep;
use tracing::{info, warn};

use super::{Fleet, metrics, telemetry};
use crate::fleet::{Concern, Status, Time, Trouble};
use crate::language::Language;
use crate::settings::Config;
use crate::units::Seconds;
use crate::wire::webhook::Webhook;

/// A trouble that comes and goes is told again only once it has been away for this long, on the fleet's clock.
const FORGOTTEN_AFTER: Seconds = Seconds(900.0);
/// Each of a fleet's 1,000 open alerts can wait here twice.
const MOST_WAITING: usize = 2000;
/// WeCom and DingTalk take 20 messages a minute. What comes meanwhile goes into the next message.
const BETWEEN_MESSAGES: Duration = Duration::from_millis(3200);
/// The rest of one second's news follows its first part within this time.
const GATHERING: Duration = Duration::from_millis(100);
const TRIES: u32 = 5;
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// This is for a whole request, up to the end of its answer.
const PATIENCE: Duration = Duration::from_secs(10);
const LARGEST_ANSWER: usize = 4096;

pub(super) struct Webhooks {
    fleet: Arc<Fleet>,
    /// In the order of the settings.
    queues: Vec<Sender<Concern>>,
    /// When each trouble that was told was last seen.
    told: HashMap<(Trouble, String), Time>,
}

impl Webhooks {
    pub fn start(fleet: Arc<Fleet>, config: &Config) -> Self {
        let start = |webhook: &Webhook| {
            let (queue, waiting) = mpsc::channel(MOST_WAITING);
            let language = webhook.language.or(config.http.language).unwrap_or(Language::english());
            let courier = Courier { fleet: fleet.id().to_owned(), webhook: webhook.clone(), language };
            tokio::spawn(courier.run(waiting));
            queue
        };
        Self { queues: fleet.settings.webhooks.iter().map(start).collect(), told: HashMap::new(), fleet }
    }

    /// Queues what is new in this status. It never waits.
    pub fn tell(&mut self, status: &Status) {
        if self.queues.is_empty() {
            return;
        }
        self.told.retain(|_, &mut seen| status.time - seen <= FORGOTTEN_AFTER);
        for concern in status.concerns(&self.fleet.district.map) {
            if self.told.insert((concern.trouble, concern.subject.clone()), status.time).is_some() {
                continue;
            }
            for (webhook, queue) in self.fleet.settings.webhooks.iter().zip(&self.queues) {
                if webhook.wants(concern.trouble) && queue.try_send(concern.clone()).is_err() {
                    metrics::webhook_events_lost(self.fleet.id(), 1);
                }
            }
        }
    }
}

struct Courier {
    fleet: String,
    webhook: Webhook,
    language: &'static Language,
}

/// Why a message did not arrive. The cause is logged, so it never has the address, which holds the service's key.
struct Failure {
    cause: String,
    /// The least time to wait before another try; `None` if that would fail too.
    retry_after: Option<Duration>,
}

impl Failure {
    fn passing(cause: String) -> Self {
        Self { cause, retry_after: Some(Duration::ZERO) }
    }

    fn of_the_connection(error: reqwest::Error) -> Self {
        Self::passing(format!("{:#}", anyhow::Error::from(error.without_url())))
    }
}

impl Courier {
    async fn run(self, mut waiting: Receiver<Concern>) {
        while let Some(first) = waiting.recv().await {
            sleep(GATHERING).await;
            let others = std::iter::from_fn(|| waiting.try_recv().ok()).take(MOST_WAITING);
            let concerns: Vec<Concern> = [first].into_iter().chain(others).collect();
            let body = self.webhook.body(&self.fleet, &concerns, self.language).to_string();
            if let Err(cause) = self.deliver(&body).await {
                metrics::webhook_events_lost(&self.fleet, concerns.len());
                let (fleet, webhook) = (&self.fleet, &self.webhook.name);
                warn!(fleet, webhook, cause, "a webhook's message is given up; check its `url` and its `template`");
            }
            sleep(BETWEEN_MESSAGES).await;
        }
    }

    async fn deliver(&self, body: &str) -> Result<(), String> {
        let mut tries = 1;
        while let Err(Failure { cause, retry_after }) = self.post(body).await {
            let Some(asked_for) = retry_after.filter(|_| tries < TRIES) else { return Err(cause) };
            let back_off = BETWEEN_MESSAGES * 2_u32.pow(tries - 1);
            let pause = back_off.max(asked_for).min(LONGEST_PAUSE);
            info!(
                fleet = self.fleet,
                webhook = self.webhook.name,
                cause,
                pause_s = pause.as_secs(),
                "a webhook's message has failed, and will be sent again"
            );
            sleep(pause).await;
            tries += 1;
        }
        Ok(())
    }

    async fn post(&self, body: &str) -> Result<(), Failure> {
        let url = self.webhook.address(Timestamp::now());
        let url = url.ok_or(Failure { cause: "the address is not valid".into(), retry_after: None })?;
        let request = client(url.scheme() == "https").await?.post(url);
        let request = request.header(CONTENT_TYPE, "application/json; charset=utf-8").body(body.to_owned());
        let response = request.send().await.map_err(Failure::of_the_connection)?;

        let status = response.status();
        if !status.is_success() {
            let may_pass = status.is_server_error()
                || [StatusCode::TOO_MANY_REQUESTS, StatusCode::REQUEST_TIMEOUT].contains(&status);
            let seconds = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
            let retry_after = may_pass.then(|| Duration::from_secs(seconds.unwrap_or(0)));
            return Err(Failure { cause: format!("the service answered {status}"), retry_after });
        }
        let answer = beginning_of(response).await;
        self.webhook.refusal_in(&answer).map_or(Ok(()), |cause| Err(Failure::passing(cause)))
    }
}

/// An answer that breaks off is no failure, because the service has taken the message by then.
async fn beginning_of(mut response: Response) -> Vec<u8> {
    let mut answer = Vec::new();
    while answer.len() < LARGEST_ANSWER
        && let Ok(Some(chunk)) = response.chunk().await
    {
        answer.extend(chunk);
    }
    answer.truncate(LARGEST_ANSWER);
    answer
}

/// Do not use reqwest's blocking client here. When several threads build one at once, one of them may never wake.
async fn client(needs_tls: bool) -> Result<Client, Failure> {
    telemetry::choose_tls_provider();
    // A redirect would hand the message to an address that is not in the settings.
    let builder = Client::builder().timeout(PATIENCE).redirect(reqwest::redirect::Policy::none());
    // Plain HTTP must work on a machine that has no public roots.
    let builder = if needs_tls { builder } else { builder.tls_certs_only([]) };
    // Building reads the roots from disk.
    let built = tokio::task::spawn_blocking(|| builder.build()).await;
    built.map_err(|error| Failure::passing(error.to_string()))?.map_err(Failure::of_the_connection)
}
