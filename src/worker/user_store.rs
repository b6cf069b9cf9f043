//! Keeps the users on the broker, where every worker finds them. Nothing is cached, so a revocation holds at once.

use anyhow::Context;
use async_nats::jetstream::kv::{self, CreateErrorKind};
use futures_util::TryStreamExt;

use super::connection::{Broker, connect};
use super::streams;
use crate::settings::Nats;
use crate::users::{Token, User, UserKey};

const BUCKET: &str = "dynamix-users";
/// Room for some thousands of users. Some accounts take no stream without a limit.
const BUCKET_BYTES: i64 = 1 << 20;

pub(crate) struct UserStore {
    broker: Broker,
}

impl UserStore {
    pub async fn connect(settings: &Nats) -> anyhow::Result<Self> {
        Ok(Self::on(connect(settings).await?))
    }

    pub(super) fn on(broker: Broker) -> Self {
        Self { broker }
    }

    /// Returns `false`, and changes nothing, if the name is taken.
    pub async fn add(&self, user: &User, replicas: usize) -> anyhow::Result<bool> {
        let bucket = match self.bucket().await? {
            Some(bucket) => bucket,
            None => self.create_bucket(replicas).await?,
        };
        match bucket.create(UserKey::of(&user.name).to_string(), serde_json::to_vec(user)?.into()).await {
            Ok(_) => Ok(true),
            Err(error) if error.kind() == CreateErrorKind::AlreadyExists => Ok(false),
            Err(error) => Err(error).context("the broker did not store the user; if it is full, revoke some"),
        }
    }

    /// Returns whether there was such a user.
    pub async fn revoke(&self, name: &str) -> anyhow::Result<bool> {
        let Some(bucket) = self.bucket().await? else { return Ok(false) };
        let key = UserKey::of(name).to_string();
        if bucket.get(&key).await?.is_none() {
            return Ok(false);
        }
        bucket.purge(&key).await.context("the broker did not drop the user; try again")?;
        Ok(true)
    }

    /// Returns all users, sorted by name.
    pub async fn list(&self) -> anyhow::Result<Vec<User>> {
        let Some(bucket) = self.bucket().await? else { return Ok(Vec::new()) };
        let keys: Vec<String> = bucket.keys().await?.try_collect().await?;
        let mut users = Vec::new();
        for key in keys {
            users.extend(read(&bucket, &key).await?);
        }
        users.sort_by(|one, other| one.name.cmp(&other.name));
        Ok(users)
    }

    pub(super) async fn holder_of(&self, token: &Token) -> anyhow::Result<Option<User>> {
        let Some(bucket) = self.bucket().await? else { return Ok(None) };
        Ok(read(&bucket, &token.key().to_string()).await?.filter(|user| user.signs_in_with(token)))
    }

    /// Whether a user was ever added on this broker.
    pub(super) async fn is_in_use(&self) -> anyhow::Result<bool> {
        let stream = streams::find(&self.broker.jetstream, &format!("KV_{BUCKET}")).await;
        Ok(stream.context("cannot look for the users on the broker; are these the worker's credentials?")?.is_some())
    }

    async fn bucket(&self) -> anyhow::Result<Option<kv::Store>> {
        if !self.is_in_use().await? {
            return Ok(None);
        }
        Ok(Some(self.broker.jetstream.get_key_value(BUCKET).await.context("cannot open the users' bucket")?))
    }

    async fn create_bucket(&self, replicas: usize) -> anyhow::Result<kv::Store> {
        let bucket = kv::Config {
            bucket: BUCKET.into(),
            history: 1,
            max_bytes: BUCKET_BYTES,
            num_replicas: replicas,
            ..kv::Config::default()
        };
        let created = self.broker.jetstream.create_key_value(bucket).await;
        created.context("cannot create the users' bucket; has the broker room, and enough nodes for `nats.replicas`?")
    }
}

async fn read(bucket: &kv::Store, key: &str) -> anyhow::Result<Option<User>> {
    let stored = bucket.get(key).await.context("cannot read the users from the broker")?;
    stored.map(|stored| User::read(&stored).map_err(anyhow::Error::msg)).transpose()
}
