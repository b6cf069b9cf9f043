//! The headers by which a command or an alert says who has sent it.

use async_nats::HeaderMap;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use sha2::{Digest, Sha256};

use crate::fleet::{Channel, Signature};
use crate::users::User;

const BY: &str = "Dynamix-By";
const THROUGH: &str = "Dynamix-Through";
const ORDER_ID: &str = "Dynamix-Order-Id";
const LONGEST_ORDER_ID: usize = 64;
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');

pub(super) fn headers(signature: &Signature) -> HeaderMap {
    let mut headers = HeaderMap::new();
    let by = Some(signature.by.as_str()).filter(|by| !by.is_empty());
    for (name, value) in [(BY, by), (THROUGH, Some(signature.through.into())), (ORDER_ID, signature.id.as_deref())] {
        if let Some(value) = value {
            headers.insert(name, utf8_percent_encode(value, ESCAPED).to_string());
        }
    }
    headers
}

pub(super) fn read(headers: Option<&HeaderMap>) -> Result<Signature, String> {
    let text = |name: &str| Some(percent_decode_str(headers?.get(name)?.as_str()).decode_utf8_lossy().into_owned());
    let by = text(BY);
    let id = text(ORDER_ID).filter(|id| !id.is_empty()).map(shortened);
    by.iter().try_for_each(|by| User::check_name(by).map_err(|cause| format!("in the header {BY}, {cause}")))?;
    let through = text(THROUGH).map_or(Ok(Channel::Broker), |through| through.parse());
    let through = through.map_err(|_| format!("the header {THROUGH} names no known way; leave it out"))?;
    Ok(Signature { by: by.unwrap_or_default(), through, id })
}

/// Clients make up ids of any length, and a long one is as well known by its hash.
fn shortened(id: String) -> String {
    if id.len() <= LONGEST_ORDER_ID { id } else { format!("{:x}", Sha256::digest(id)) }
}
