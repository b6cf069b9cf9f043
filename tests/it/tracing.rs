//! One trace from an alert's header to its routes'.

use std::sync::{Arc, Mutex};

use futures_util::StreamExt;
use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
use opentelemetry_proto::tonic::trace::v1::Span;
use prost::Message;

use crate::support::*;

const TRACE: &str = "0af7651916cd43dd8448eb211c80319c";
const SENDER: &str = "b7ad6b7169203331";

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Returns the worker and the `traceparent` of a route that answers a traced alert.
async fn trace_an_alert(broker: &Broker, collector: &str) -> (Worker, String) {
    let mut site = Site::new(&broker.url(), &grid(4), "");
    site.variables = vec![
        ("OTEL_EXPORTER_OTLP_ENDPOINT", collector.into()),
        ("OTEL_BSP_SCHEDULE_DELAY", "50".into()),
        ("NO_PROXY", "127.0.0.1".into()),
    ];
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let (_, mut routes, mut headers) =
        (fleet.planned().await, fleet.inbox::<v1::Route>("route.*").await, async_nats::HeaderMap::new());
    headers.insert("traceparent", format!("00-{TRACE}-{SENDER}-01"));
    fleet
        .client
        .publish_with_headers(fleet.subject("alert"), headers, r#"{"id": "a", "link_ids": ["e2_3"]}"#.into())
        .await
        .unwrap();
    let route = tokio::time::timeout(PATIENCE, routes.0.next()).await.unwrap().unwrap();
    (worker, route.headers.unwrap().get("traceparent").unwrap().to_string())
}

#[tokio::test]
async fn a_collector_gets_the_spans_from_triage_to_publishing() {
    let (spans, listener) =
        (Arc::new(Mutex::new(Vec::<Span>::new())), tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap());
    let (collector, received) = (format!("http://{}", listener.local_addr().unwrap()), spans.clone());
    let collect = move |body: bytes::Bytes| {
        let scopes = ExportTraceServiceRequest::decode(body)
            .unwrap()
            .resource_spans
            .into_iter()
            .flat_map(|resource| resource.scope_spans);
        received
            .lock()
            .unwrap()
            .extend(scopes.flat_map(|scope| scope.spans).filter(|span| hex(&span.trace_id) == TRACE));
        std::future::ready(())
    };
    tokio::spawn(
        axum::serve(listener, axum::Router::new().route("/v1/traces", axum::routing::post(collect))).into_future(),
    );

    let broker = Broker::start().await;
    let (worker, traceparent) = trace_an_alert(&broker, &collector).await;
    let span = async |name: &str| {
        until(name, async || spans.lock().unwrap().iter().find(|span| span.name == name).cloned()).await
    };
    assert_eq!(hex(&span("alert").await.parent_span_id), SENDER);
    for (child, parent) in
        [("triage", "alert"), ("plan", "alert"), ("search", "plan"), ("check", "plan"), ("publish", "plan")]
    {
        assert_eq!(span(child).await.parent_span_id, span(parent).await.span_id, "{child}");
    }
    assert_eq!(traceparent, format!("00-{TRACE}-{}-01", hex(&span("publish").await.span_id)));
    assert!(worker.log().lines().any(|line| line.contains("alert answered") && line.contains(TRACE)));
}

/// Takes one export over TLS, and returns the name of the service that sent it.
fn collect_over_tls(listener: &std::net::TcpListener, certificates: &Certificates) -> Option<String> {
    use std::io::{BufRead, BufReader, Read, Write};

    use rustls::pki_types::pem::PemObject;
    use rustls::pki_types::{CertificateDer, PrivateKeyDer};
    let (chain, key) = (
        CertificateDer::from_pem_file(&certificates.cert).unwrap(),
        PrivateKeyDer::from_pem_file(&certificates.key).unwrap(),
    );
    #[expect(deprecated, reason = "it takes the one provider that the worker is built with")]
    let config = rustls::ServerConfig::builder().with_no_client_auth().with_single_cert(vec![chain], key).unwrap();
    let connection = rustls::ServerConnection::new(Arc::new(config)).unwrap();
    let mut stream = BufReader::new(rustls::StreamOwned::new(connection, listener.accept().unwrap().0));
    let headers: Vec<String> =
        (&mut stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let mut body = vec![0; headers.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok())?];
    stream.read_exact(&mut body).unwrap();
    stream.get_mut().write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n").unwrap();
    let attributes =
        ExportTraceServiceRequest::decode(&body[..]).unwrap().resource_spans.remove(0).resource?.attributes;
    Some(format!("{:?}", attributes.into_iter().find(|attribute| attribute.key == "service.name")?.value?))
}

#[tokio::test]
async fn traces_go_over_https_under_the_given_name_and_a_collector_that_is_not_trusted_is_logged() {
    let files = scratch();
    let certificates = Arc::new(Certificates::write(&files));
    for is_trusted in [true, false] {
        let (broker, listener) = (Broker::start().await, std::net::TcpListener::bind("127.0.0.1:0").unwrap());
        let mut site = Site::new(&broker.url(), &grid(3), "");
        site.variables = vec![
            ("OTEL_EXPORTER_OTLP_ENDPOINT", format!("https://{}", listener.local_addr().unwrap())),
            (
                "OTEL_EXPORTER_OTLP_CERTIFICATE",
                if is_trusted { &certificates.ca } else { &certificates.stranger }.clone(),
            ),
            ("OTEL_RESOURCE_ATTRIBUTES", "service.name=sprinklers".into()),
            ("OTEL_BSP_SCHEDULE_DELAY", "50".into()),
            ("NO_PROXY", "127.0.0.1".into()),
        ];
        let certificates = certificates.clone();
        let collector = std::thread::spawn(move || collect_over_tls(&listener, &certificates));
        let worker = site.start().await;
        until("an export", async || collector.is_finished().then_some(())).await;
        assert_eq!(collector.join().unwrap().map(|name| name.contains("sprinklers")), is_trusted.then_some(true));
        if !is_trusted {
            worker.until_logged("cannot export traces").await;
        }
    }
}

#[tokio::test]
async fn a_collector_that_never_answers_holds_nothing_up() {
    let (broker, deaf) = (Broker::start().await, std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let (mut worker, traceparent) = trace_an_alert(&broker, &format!("http://{}", deaf.local_addr().unwrap())).await;
    assert!(traceparent.contains(TRACE));
    worker.process.signal(rustix::process::Signal::TERM);
    assert_eq!(worker.process.exit_code().await, Some(0));
}
