//! Who may connect, and what each may do.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use nkeys::KeyPair;
use serde_json::{Value, json};

use crate::support::*;

const SECRET: &str = "correct-horse-battery";

/// Plans a cycle with every log line on, and finds no `secret` in them.
async fn connects(mut site: Site, variables: &[(&'static str, &str)], secret: &str) {
    site.variables =
        variables.iter().chain(&[("RUST_LOG", "trace")]).map(|&(name, value)| (name, value.to_owned())).collect();
    let worker = site.start().await;
    until("a plan", async || (worker.metric("dynamix_plans_total").await > 0.0).then_some(())).await;
    assert!(!worker.log().contains(secret));
}

#[tokio::test]
async fn with_a_password_or_a_token_and_not_with_a_wrong_one() {
    let by_password = format!("authorization {{ user: worker, password: {SECRET:?} }}");
    let broker = Broker::start_with(&by_password).await;
    connects(
        Site::new(&broker.url(), &grid(3), ""),
        &[("DYNAMIX_NATS_USER", "worker"), ("DYNAMIX_NATS_PASSWORD", SECRET)],
        SECRET,
    )
    .await;
    let broker = Broker::start_with(&by_password).await;
    connects(Site::new(&broker.url().replace("//", &format!("//worker:{SECRET}@")), &grid(3), ""), &[], SECRET).await;
    let mut refused = Site::new(&broker.url().replace("//", "//worker:not-the-password@"), &grid(3), "").run(&["run"]);
    refused.err += &refused.out;
    assert!(
        refused.code == 1
            && refused.err.contains("refused the credentials")
            && !refused.err.contains("not-the-password")
    );

    let broker = Broker::start_with(&format!("authorization {{ token: {SECRET:?} }}")).await;
    connects(Site::new(&broker.url(), &grid(3), ""), &[("DYNAMIX_NATS_TOKEN", SECRET)], SECRET).await;
}

#[tokio::test]
async fn over_tls_with_certificates_on_both_sides_and_not_to_a_stranger() {
    let files = scratch();
    let Certificates { ca, cert, key, stranger } = Certificates::write(&files);
    let broker =
        Broker::start_with(&format!("tls {{ cert_file: {cert:?}, key_file: {key:?}, ca_file: {ca:?}, verify: true }}"))
            .await;
    let variables = |ca| {
        [
            ("DYNAMIX_NATS_TLS_CA_FILE", ca),
            ("DYNAMIX_NATS_TLS_CERT_FILE", cert.as_str()),
            ("DYNAMIX_NATS_TLS_KEY_FILE", &key),
        ]
    };
    connects(Site::new(&broker.url(), &grid(3), ""), &variables(&ca), "PRIVATE KEY").await;

    let mut site = Site::new(&broker.url(), &grid(3), "");
    site.variables = variables(&stranger).map(|(name, value)| (name, value.to_owned())).into();
    site.spawn().until_unready_for("certificate").await;
}

fn jwt(subject: &KeyPair, issuer: &KeyPair, nats: Value) -> String {
    let claims = json!({"jti": "test", "iat": 1, "iss": issuer.public_key(), "sub": subject.public_key(), "name": "test", "nats": nats});
    let signed = [json!({"typ": "JWT", "alg": "ed25519-nkey"}), claims]
        .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    format!("{signed}.{}", URL_SAFE_NO_PAD.encode(issuer.sign(signed.as_bytes()).unwrap()))
}

#[tokio::test]
async fn with_a_credentials_file() {
    let (operator, system, account, user) =
        (KeyPair::new_operator(), KeyPair::new_account(), KeyPair::new_account(), KeyPair::new_user());
    let limits = json!({"subs": -1, "data": -1, "payload": -1, "conn": -1, "wildcards": true, "mem_storage": -1, "disk_storage": -1, "streams": -1, "consumer": -1});
    let settings = format!(
        "operator: {}\nsystem_account: {}\nresolver: MEMORY\nresolver_preload {{\n{1}: {}\n{}: {}\n}}",
        jwt(&operator, &operator, json!({"type": "operator", "version": 2})),
        system.public_key(),
        jwt(&system, &operator, json!({"type": "account", "version": 2})),
        account.public_key(),
        jwt(&account, &operator, json!({"type": "account", "version": 2, "limits": limits})),
    );
    let broker = Broker::start_with(&settings).await;
    let (token, seed) = (
        jwt(&user, &account, json!({"type": "user", "version": 2, "subs": -1, "data": -1, "payload": -1})),
        user.seed().unwrap(),
    );
    let block = |name: &str, text: &str| format!("-----BEGIN {name}-----\n{text}\n------END {name}------\n\n");
    let site = Site::new(&broker.url(), &grid(3), "");
    site.write("worker.creds", block("NATS USER JWT", &token) + &block("USER NKEY SEED", &seed));
    connects(site, &[("DYNAMIX_NATS_CREDENTIALS_FILE", "worker.creds")], &seed).await;
}

#[tokio::test]
async fn http_keeps_out_other_sites_and_whoever_lacks_the_token() {
    let broker = Broker::start().await;
    let mut site = Site::new(&broker.url(), &grid(3), "");
    let (command, take_out) = ("/api/fleets/district/command", Some(r#"{"take_out_truck": "t1"}"#));
    let open = site.start().await;
    assert_eq!(open.request(command, &[("origin", "http://other.example")], take_out).await.0, 403);
    let (status, reply) = open.request(command, &[("origin", &open.url().await)], take_out).await;
    assert!(status == 200 && reply.starts_with(r#"{"accepted":true"#), "{reply}");

    site.variables.push(("DYNAMIX_HTTP_TOKEN", SECRET.into()));
    let guarded = site.start().await;
    for (path, body) in
        [(command, take_out), ("/api/fleets/district/status", None), ("/api/fleets/district/streets", None)]
    {
        assert_eq!(guarded.request(path, &[], body).await.0, 401);
        assert_eq!(guarded.request(path, &[("authorization", &format!("Bearer {SECRET}"))], body).await.0, 200);
    }
    assert_eq!(guarded.request("/metrics", &[], None).await.0, 200);
}
