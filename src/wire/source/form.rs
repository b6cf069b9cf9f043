//! Messages that come as a query or a form, such as `id=7&lat=30.6`.

use serde_json::{Map, Value};

/// The field in which a device that can set no header gives its token.
const TOKEN: &str = "token";

/// Whether a message is a form, and not JSON.
pub(super) fn is_form(message: &[u8]) -> bool {
    !matches!(message.trim_ascii_start(), [b'{' | b'[' | b'"', ..]) && message.contains(&b'=')
}

/// A field that is empty counts as left out.
pub(super) fn as_json(form: &[u8]) -> Value {
    let filled = form_urlencoded::parse(form.trim_ascii()).filter(|(_, value)| !value.is_empty());
    Value::Object(filled.map(|(name, value)| (name.into_owned(), Value::from(value))).collect::<Map<_, _>>())
}

/// What an HTTP request brings.
pub(crate) struct Posted {
    /// The `token` of the query or the form is left out of it, because it is stored and shown.
    pub message: Vec<u8>,
    pub token: Option<String>,
}

impl Posted {
    /// A body that is no form is the message. Otherwise the fields of the query and of the body together are.
    pub fn new(query: &str, body: &[u8]) -> Self {
        let body_as_form = if is_form(body) { body.trim_ascii() } else { &[] };
        let fields = form_urlencoded::parse(query.as_bytes()).chain(form_urlencoded::parse(body_as_form));
        let (tokens, others): (Vec<_>, Vec<_>) = fields.partition(|(name, _)| name == TOKEN);
        let message = match is_form(body) || body.trim_ascii().is_empty() {
            true => form_urlencoded::Serializer::new(String::new()).extend_pairs(others).finish().into_bytes(),
            false => body.to_vec(),
        };
        Self { message, token: tokens.into_iter().next().map(|(_, token)| token.into_owned()) }
    }
}
