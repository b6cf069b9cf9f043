//! A person's token. It says under which key its user is stored, and only its hash is kept there.

use derive_more::Display;
use itertools::Itertools;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

const PREFIX: &str = "dxu_";
const KEY_BYTES: usize = 8;
/// So many random bytes cannot be guessed, which is why a plain hash needs no salt and no stretching.
const SECRET_BYTES: usize = 24;

/// It is made from the name, which may have letters that the broker's keys may not.
#[derive(Clone, Debug, Display, PartialEq, Eq)]
pub(crate) struct UserKey(String);

impl UserKey {
    pub fn of(name: &str) -> Self {
        Self(hex(&Sha256::digest(name)[..KEY_BYTES]))
    }
}

/// It has no `Debug` and no `Display`, so that it cannot slip into a log.
pub(crate) struct Token {
    key: UserKey,
    secret: String,
}

impl Token {
    pub fn new(name: &str) -> Self {
        Self { key: UserKey::of(name), secret: hex(&rand::random::<[u8; SECRET_BYTES]>()) }
    }

    /// Whether it is meant as a person's token, even if it was copied badly.
    pub fn is_meant(offered: &[u8]) -> bool {
        offered.starts_with(PREFIX.as_bytes())
    }

    pub fn parse(offered: &[u8]) -> Option<Self> {
        let (key, secret) = str::from_utf8(offered).ok()?.strip_prefix(PREFIX)?.split_once('_')?;
        let is_hex = |text: &str, bytes| text.len() == 2 * bytes && text.bytes().all(|it| it.is_ascii_hexdigit());
        let is_whole = is_hex(key, KEY_BYTES) && is_hex(secret, SECRET_BYTES);
        is_whole.then(|| Self { key: UserKey(key.to_owned()), secret: secret.to_owned() })
    }

    pub fn key(&self) -> UserKey {
        self.key.clone()
    }

    pub fn reveal(&self) -> String {
        format!("{PREFIX}{}_{}", self.key, self.secret)
    }

    pub(super) fn hash(&self) -> String {
        hex(&Sha256::digest(self.reveal()))
    }

    pub(super) fn has_hash(&self, hash: &str) -> bool {
        self.hash().as_bytes().ct_eq(hash.as_bytes()).into()
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).join("")
}
