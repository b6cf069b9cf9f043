//! The settings of a webhook, and the messages that chat services take.
//!
//! Names come from users, so every message is of the plain kind, and has no markup that a service would act on.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, Mac};
use itertools::Itertools;
use jiff::Timestamp;
use reqwest::Url;
use serde::Deserialize;
use serde_json::{Value, json};
use sha2::Sha256;

use super::check_fleet_id;
use crate::fleet::{Concern, Label, Trouble};
use crate::formats::Secret;
use crate::language::Language;

/// WeCom takes a text of 2,048 bytes, which is the least of the three. The rest is for the first line and the last.
const MOST_BYTES_OF_LINES: usize = 1800;
const MOST_LINES: usize = 15;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Webhook {
    pub name: String,
    /// It is a secret because the services put their key into it. It may come from the environment alone.
    url: Option<Secret>,
    #[serde(default)]
    template: Template,
    /// DingTalk's secret for signing.
    secret: Option<Secret>,
    pub language: Option<&'static Language>,
    /// If absent, all.
    events: Option<Vec<Trouble>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Template {
    #[default]
    Json,
    Wecom,
    Dingtalk,
    Slack,
}

impl Webhook {
    pub fn validate(&self) -> Result<(), String> {
        let name = &self.name;
        check_fleet_id(name)
            .map_err(|_| format!("name the webhook {name:?} with ASCII letters, digits, `-` and `_`"))?;
        if self.address(Timestamp::UNIX_EPOCH).is_none() {
            return Err(format!("the webhook {name} needs a `url` that begins with https:// or http://"));
        }
        if self.secret.is_some() && self.template != Template::Dingtalk {
            return Err(format!("the webhook {name} has a `secret`, which only the template dingtalk uses"));
        }
        Ok(())
    }

    pub fn wants(&self, trouble: Trouble) -> bool {
        self.events.as_ref().is_none_or(|events| events.contains(&trouble))
    }

    /// DingTalk refuses a signature that is more than an hour old, so each request has its own.
    pub fn address(&self, now: Timestamp) -> Option<Url> {
        let mut url =
            Url::parse(self.url.as_ref()?.reveal()).ok().filter(|url| matches!(url.scheme(), "http" | "https"))?;
        if let Some(secret) = self.secret.as_ref().map(Secret::reveal) {
            let milliseconds = now.as_millisecond().to_string();
            let mut signer = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).ok()?;
            signer.update(format!("{milliseconds}\n{secret}").as_bytes());
            let signature = STANDARD.encode(signer.finalize().into_bytes());
            url.query_pairs_mut().append_pair("timestamp", &milliseconds).append_pair("sign", &signature);
        }
        Some(url)
    }

    pub fn body(&self, fleet: &str, concerns: &[Concern], language: &Language) -> Value {
        let text = self.text(fleet, concerns, language);
        match self.template {
            Template::Wecom | Template::Dingtalk => json!({"msgtype": "text", "text": {"content": text}}),
            Template::Slack => json!({"text": text, "mrkdwn": false, "unfurl_links": false, "unfurl_media": false}),
            Template::Json => {
                let event = |concern: &Concern| {
                    let code: &str = concern.trouble.into();
                    json!({"code": code, "subject": concern.subject, "text": line(concern, language)})
                };
                json!({"version": 1, "fleet": fleet, "text": text, "events": concerns.iter().map(event).collect_vec()})
            }
        }
    }

    fn text(&self, fleet: &str, concerns: &[Concern], language: &Language) -> String {
        let mut bytes = 0;
        let fits = |line: &String| {
            bytes += line.len() + 1;
            bytes <= MOST_BYTES_OF_LINES
        };
        // Several alerts may lie on one street, and then only their ids tell them apart.
        let counts = concerns.iter().counts_by(|concern| line(concern, language));
        let all = concerns.iter().map(|concern| match line(concern, language) {
            line if counts.get(&line) > Some(&1) => self.as_plain_text(&format!("{line} ({})", concern.subject)),
            line => self.as_plain_text(&line),
        });
        let lines = all.take(MOST_LINES).take_while(fits).collect_vec();
        let left_out = concerns.len() - lines.len();
        let last = (left_out > 0).then(|| language.say("concern", "more", &[&left_out]));
        [format!("Dynamix · {fleet}")].into_iter().chain(lines).chain(last).join("\n")
    }

    /// Slack reads `<!channel>` as a call to everyone, and WeCom reads links and `<@name>` even in a plain text.
    fn as_plain_text(&self, line: &str) -> String {
        match self.template {
            Template::Json => line.to_owned(),
            Template::Slack => line.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"),
            Template::Wecom | Template::Dingtalk => line.replace('<', "＜").replace('>', "＞").replace('@', "＠"),
        }
    }

    /// WeCom and DingTalk answer a refusal with the status 200, and an `errcode` that is not 0.
    pub fn refusal_in(&self, answer: &[u8]) -> Option<String> {
        if !matches!(self.template, Template::Wecom | Template::Dingtalk) {
            return None;
        }
        match serde_json::from_slice::<Value>(answer).ok().and_then(|answer| answer["errcode"].as_i64()) {
            Some(0) => None,
            Some(code) => Some(format!("the service answered with the errcode {code}")),
            None => Some("the answer has no errcode".into()),
        }
    }
}

/// A name with a line break must not pass for a second piece of news.
fn line(Concern { trouble, subject, label }: &Concern, language: &Language) -> String {
    let name = match label {
        Label::Name(name) => name.clone(),
        Label::Unnamed { near: Some(near) } => language.say("turn", "unnamed_near", &[near]),
        Label::Unnamed { near: None } | Label::None => subject.clone(),
    };
    let is_a_break = |letter: char| letter.is_control() || matches!(letter, '\u{2028}' | '\u{2029}');
    let words = if *trouble == Trouble::Haze && !name.is_empty() { "haze_with_programme" } else { trouble.into() };
    language.say("concern", words, &[&name.replace(is_a_break, " ")])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn webhook(more: &str) -> Webhook {
        toml::from_str(&format!("name = 'desk'\nurl = 'https://chat.example/send?access_token=k'\n{more}")).unwrap()
    }

    fn late(name: &str) -> Concern {
        Concern { trouble: Trouble::AlertLate, subject: "a".into(), label: Label::Name(name.into()) }
    }

    #[test]
    fn a_name_stays_text_in_each_template() {
        let body = |template| {
            let concerns = [late("<!channel> & <@all>\nnext")];
            webhook(&format!("template = '{template}'")).body("north", &concerns, Language::english())
        };
        let for_slack = "Dynamix · north\nThe alert “&lt;!channel&gt; &amp; &lt;@all&gt; next” will be late.";
        assert_eq!((&body("slack")["text"], &body("slack")["mrkdwn"]), (&json!(for_slack), &json!(false)));
        let content = "Dynamix · north\nThe alert “＜!channel＞ & ＜＠all＞ next” will be late.";
        assert_eq!(body("wecom"), json!({"msgtype": "text", "text": {"content": content}}));
        assert_eq!(body("dingtalk"), body("wecom"));
    }

    #[test]
    fn a_storm_of_long_names_fits_wecom_and_says_how_many_are_left_out() {
        let concerns = vec![late(&"尘".repeat(100)); 200];
        let body = webhook("template = 'wecom'").body(&"f".repeat(64), &concerns, Language::english());
        let content = body["text"]["content"].as_str().unwrap();
        assert!(content.len() <= 2048 && content.ends_with("195 more are on the map."), "{content}");
    }

    /// The signature was worked out apart, with Python's `hmac` and the steps in DingTalk's guide.
    #[test]
    fn dingtalk_gets_a_signed_address() {
        let signed = webhook("template = 'dingtalk'\nsecret = 'SECexample'");
        let url = signed.address(Timestamp::from_millisecond(1_800_000_000_000).unwrap()).unwrap();
        assert_eq!(
            url.query(),
            Some("access_token=k&timestamp=1800000000000&sign=CaXFcqLUpCdqCv%2Bt7WpWuXHD%2FrCMHDIJqDgbZy0AivY%3D")
        );
    }
}
