//! Who may see positions and change state.

use axum::http::{HeaderMap, StatusCode, header};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use subtle::ConstantTimeEq;

use crate::formats::Secret;

pub(super) type Denial = (StatusCode, String);

fn text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// With a token, it decides. With none, only a listener on loopback admits anyone.
pub(super) fn check(headers: &HeaderMap, token: Option<&Secret>, is_loopback: bool) -> Result<(), Denial> {
    let deny = |status, reason: &str| Err((status, format!("{reason}\n")));
    let host = text(headers, header::HOST).unwrap_or_default();
    if headers.contains_key(header::ORIGIN)
        && text(headers, header::ORIGIN)
            .and_then(|origin| origin.split_once("://"))
            .is_none_or(|(_, origin)| origin != host)
    {
        return deny(StatusCode::FORBIDDEN, "requests from the pages of other sites are refused");
    }
    match token {
        Some(token)
            if offered_token(headers).is_some_and(|offered| offered.ct_eq(token.reveal().as_bytes()).into()) =>
        {
            Ok(())
        }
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
