//! Who may see positions and change state.

use axum::http::{HeaderMap, StatusCode, header};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use subtle::ConstantTimeEq;

use crate::fleet::{Channel, Signature};
use crate::formats::Secret;
use crate::users::{Right, Token, User};

pub(super) type Denial = (StatusCode, String);

fn text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// Who has sent a request that was admitted.
#[derive(Clone)]
pub(super) enum Caller {
    /// Whoever has the shared token, or is on this machine while there is none. They may do anything.
    Shared,
    Person(User),
}

impl Caller {
    pub fn works_for(&self, fleet: &str) -> bool {
        match self {
            Self::Shared => true,
            Self::Person(user) => user.works_for(fleet),
        }
    }

    /// Returns the signature for an order that the caller gives in a request with these headers.
    pub fn signature(&self, headers: &HeaderMap) -> Signature {
        let id = headers.get("idempotency-key").map(|id| String::from_utf8_lossy(id.as_bytes()).into_owned());
        let by = match self {
            Self::Shared => String::new(),
            Self::Person(user) => user.name.clone(),
        };
        Signature { by, through: Channel::Http, id }
    }

    pub fn check(&self, right: Right, fleet: Option<&str>) -> Result<(), Denial> {
        let Self::Person(User { name, role, .. }) = self else { return Ok(()) };
        if !role.has(right) {
            return Err((StatusCode::FORBIDDEN, format!("{name} has the role {role}, which may not {right}\n")));
        }
        if !fleet.is_none_or(|fleet| self.works_for(fleet)) {
            return Err((StatusCode::FORBIDDEN, format!("the token of {name} does not hold for this fleet\n")));
        }
        Ok(())
    }
}

/// The offered token if it is meant as a person's. Such a request is judged by that token alone, on loopback too.
pub(super) fn personal_token(headers: &HeaderMap, shared: Option<&Secret>) -> Option<Vec<u8>> {
    offered_token(headers)
        .filter(|offered| Token::is_meant(offered) && !shared.is_some_and(|it| is_offered(it, headers)))
}

pub(super) fn check_origin(headers: &HeaderMap) -> Result<(), Denial> {
    let host = text(headers, header::HOST).unwrap_or_default();
    let origin = text(headers, header::ORIGIN).and_then(|origin| origin.split_once("://"));
    if headers.contains_key(header::ORIGIN) && origin.is_none_or(|(_, origin)| origin != host) {
        return Err(from_another_site());
    }
    Ok(())
}

/// A page of another site can make a browser fetch any address, as if for a picture, and sends no `Origin` with that.
pub(super) fn check_is_not_embedded(headers: &HeaderMap) -> Result<(), Denial> {
    match text(headers, "sec-fetch-site") {
        Some("cross-site" | "same-site") => Err(from_another_site()),
        _ => Ok(()),
    }
}

fn from_another_site() -> Denial {
    (StatusCode::FORBIDDEN, "requests from the pages of other sites are refused\n".into())
}

/// The headers of a request as if a `token` from its address had come in one of them.
pub(super) fn with_token(mut headers: HeaderMap, token: Option<String>) -> HeaderMap {
    let as_password = token.map(|token| format!("Basic {}", STANDARD.encode(format!(":{token}"))));
    if let Some(value) = as_password.and_then(|value| value.parse().ok()) {
        headers.entry(header::AUTHORIZATION).or_insert(value);
    }
    headers
}

fn is_offered(token: &Secret, headers: &HeaderMap) -> bool {
    offered_token(headers).is_some_and(|offered| offered.ct_eq(token.reveal().as_bytes()).into())
}

/// Checks a request that has no person's token. If there is a shared `token`, the request must have it. If there is
/// none, only a listener on loopback admits anyone.
pub(super) fn check(headers: &HeaderMap, token: Option<&Secret>, is_loopback: bool) -> Result<(), Denial> {
    let deny = |status, reason: &str| Err((status, format!("{reason}\n")));
    let host = text(headers, header::HOST).unwrap_or_default();
    check_origin(headers)?;
    match token {
        Some(token) if is_offered(token, headers) => Ok(()),
        Some(_) => deny(StatusCode::UNAUTHORIZED, "send the token as `Authorization: Bearer <token>`"),
        None if !is_loopback => deny(
            StatusCode::FORBIDDEN,
            "this worker listens beyond loopback; set `http.token` to use the map and the sources",
        ),
        // A page whose own name has been pointed at 127.0.0.1 would pass for our origin.
        None if !names_loopback(host) => {
            deny(StatusCode::FORBIDDEN, "without `http.token`, use the address localhost or 127.0.0.1")
        }
        None => Ok(()),
    }
}

/// Some devices can only send a user and a password; then the password is the token.
pub(super) fn offered_token(headers: &HeaderMap) -> Option<Vec<u8>> {
    let (scheme, value) = text(headers, header::AUTHORIZATION)?.split_once(' ')?;
    match scheme.to_lowercase().as_str() {
        "bearer" => Some(value.trim().into()),
        "basic" => STANDARD.decode(value.trim()).ok()?.splitn(2, |&byte| byte == b':').nth(1).map(Vec::from),
        _ => None,
    }
}

fn names_loopback(host: &str) -> bool {
    host.parse::<axum::http::uri::Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse::<std::net::IpAddr>().is_ok_and(|address| address.is_loopback())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(headers: &[(&'static str, &'static str)], token: Option<&str>, is_loopback: bool) -> u16 {
        let headers = headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
        check(&headers, token.map(Secret::from).as_ref(), is_loopback)
            .map_or_else(|(status, _)| status.as_u16(), |()| 200)
    }

    #[test]
    fn beyond_loopback_nothing_but_the_token_admits() {
        assert_eq!(status(&[("host", "localhost")], None, false), 403);
        assert_eq!(status(&[("authorization", "Bearer wrong")], Some("right"), false), 401);
        assert_eq!(status(&[("authorization", "Bearer right")], Some("right"), false), 200);
        assert_eq!(status(&[("authorization", "Basic dTpyaWdodA==")], Some("right"), false), 200);
    }

    #[test]
    fn on_loopback_other_sites_are_kept_out() {
        assert_eq!(status(&[("host", "[::1]:80"), ("origin", "http://[::1]:80")], None, true), 200);
        assert_eq!(status(&[("host", "localhost:80"), ("origin", "http://localhost:81")], None, true), 403);
        assert_eq!(status(&[("host", "localhost:80"), ("origin", "null")], None, true), 403);
        assert_eq!(status(&[("host", "rebound.example"), ("origin", "http://rebound.example")], None, true), 403);
    }
}
