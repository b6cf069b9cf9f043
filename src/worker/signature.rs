//! The headers by which a command or an alert says who has sent it.

use async_nats::HeaderMap;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::fleet::{Channel, Signature};
use crate::users::User;
use crate::wire::check_id;

const BY: &str = "Dynamix-By";
const THROUGH: &str = "Dynamix-Through";
const ORDER_ID: &str = "Dynamix-Order-Id";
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
    let (by, id) = (text(BY), text(ORDER_ID));
    by.iter().try_for_each(|by| User::check_name(by).map_err(|cause| format!("in the header {BY}, {cause}")))?;
    id.iter().try_for_each(|id| check_id("order", id))?;
    let through = text(THROUGH).map_or(Ok(Channel::Broker), |through| through.parse());
    let through = through.map_err(|_| format!("the header {THROUGH} names no known way; leave it out"))?;
    Ok(Signature { by: by.unwrap_or_default(), through, id })
}
