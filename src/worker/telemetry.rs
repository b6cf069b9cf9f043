//! Logs and traces. An alert's trace runs from its `traceparent` header to that of its routes.

use std::collections::HashMap;
use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::Context;
use async_nats::HeaderMap;
use opentelemetry::Key;
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{TraceContextExt, TracerProvider};
use opentelemetry_otlp::WithHttpConfig;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::resource::{EnvResourceDetector, ResourceDetector};
use opentelemetry_sdk::trace::{SdkTracerProvider, SpanData, SpanExporter};
use tracing::field::Empty;
use tracing::{Span, info_span, warn};
use tracing_opentelemetry::OpenTelemetrySpanExt;
use tracing_subscriber::filter::{EnvFilter, FilterExt, LevelFilter, Targets, filter_fn};
use tracing_subscriber::prelude::*;

/// The standard's default for `OTEL_EXPORTER_OTLP_TIMEOUT`.
const DEFAULT_EXPORT_TIMEOUT_MS: u64 = 10_000;
/// A plan's span is linked to at most this many alerts besides its parent.
const MOST_LINKED_ALERTS: usize = 100;

/// Keeps the export of traces running. Dropping it sends the last spans.
pub(crate) struct Telemetry(SdkTracerProvider);

impl Drop for Telemetry {
    fn drop(&mut self) {
        // A collector that is down must not hold up the stop.
        let _ = self.0.shutdown_with_timeout(Duration::from_millis(500));
    }
}

/// Sets up logs and traces, and must be called outside the async runtime. Logs are JSON unless they go to a terminal.
pub(crate) fn init(default_level: &str) -> anyhow::Result<Telemetry> {
    let mut resource = Resource::builder();
    let attributes = EnvResourceDetector::new().detect();
    if variable("OTEL_SERVICE_NAME").is_none() && attributes.get(&Key::new("service.name")).is_none() {
        resource = resource.with_service_name("dynamix");
    }
    let mut provider = SdkTracerProvider::builder().with_resource(resource.build());
    let is_disabled = variable("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true"));
    let is_wanted = variable("OTEL_TRACES_EXPORTER").map_or(otlp_setting("ENDPOINT").is_some(), |name| name == "otlp");
    if is_wanted && !is_disabled {
        let exporter = opentelemetry_otlp::SpanExporter::builder().with_http().with_http_client(collector_client()?);
        provider =
            provider.with_batch_exporter(WarningExporter { exporter: exporter.build()?, is_failing: false.into() });
    }
    let provider = provider.build();
    // The span of a whole session would never end, and would make one trace of all that it does.
    let is_traced = filter_fn(|metadata| metadata.name() != "fleet");
    let traces = tracing_opentelemetry::layer().with_tracer(provider.tracer("dynamix")).with_location(false);
    let traces = traces.with_filter(Targets::new().with_target("dynamix", LevelFilter::INFO).and(is_traced));

    let levels = EnvFilter::try_from_default_env()
        .unwrap_or_else(|_| EnvFilter::new(format!("{default_level},async_nats=off,opentelemetry=off")));
    // Below the level INFO, the broker's client logs all that it sends, the password included.
    let keeps_secrets =
        filter_fn(|metadata| !metadata.target().starts_with("async_nats") || *metadata.level() <= tracing::Level::INFO);
    let logs =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    let logs = if std::io::stderr().is_terminal() {
        logs.boxed()
    } else {
        logs.json().flatten_event(true).with_current_span(false).boxed()
    };
    tracing_subscriber::registry().with(logs.with_filter(levels.and(keeps_secrets))).with(traces).try_init()?;
    Ok(Telemetry(provider))
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Reads one of the exporter's variables. The variable for traces overrides the one for all signals.
fn otlp_setting(name: &str) -> Option<String> {
    variable(&format!("OTEL_EXPORTER_OTLP_TRACES_{name}")).or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
}

/// Installs the provider of cryptography for TLS. Call it before building an HTTP client.
pub(super) fn choose_tls_provider() {
    // It is an error only if one is installed already.
    #[expect(deprecated, reason = "the broker's client uses this provider, and rustls cannot choose between two")]
    let _ = rustls::crypto::ring::default_provider().install_default();
}

/// Builds the HTTP client for traces. The exporter's own client has no TLS, and ignores the standard's variables for
/// it.
fn collector_client() -> anyhow::Result<reqwest::blocking::Client> {
    let read = |name: &str| {
        let context = |path: &str| format!("cannot read {path}; check OTEL_EXPORTER_OTLP_{name}");
        otlp_setting(name).map(|path| std::fs::read(&path).with_context(|| context(&path))).transpose()
    };
    choose_tls_provider();
    let timeout =
        otlp_setting("TIMEOUT").and_then(|milliseconds| milliseconds.parse().ok()).unwrap_or(DEFAULT_EXPORT_TIMEOUT_MS);
    let mut client = reqwest::blocking::Client::builder().timeout(Duration::from_millis(timeout));
    if let Some(authorities) = read("CERTIFICATE")? {
        client = client.tls_certs_only(reqwest::Certificate::from_pem_bundle(&authorities)?);
    } else if otlp_setting("ENDPOINT").is_none_or(|endpoint| !endpoint.to_lowercase().starts_with("https")) {
        // Plain HTTP must work on a machine that has no public roots.
        client = client.tls_certs_only([]);
    }
    if let Some((certificate, key)) = read("CLIENT_CERTIFICATE")?.zip(read("CLIENT_KEY")?) {
        client = client.identity(reqwest::Identity::from_pem(&[certificate, key].join(&b'\n'))?);
    }
    client.build().context("cannot set up the export of traces")
}

/// An exporter that logs a warning when exports begin to fail, because the SDK does not report that.
#[derive(Debug)]
struct WarningExporter {
    exporter: opentelemetry_otlp::SpanExporter,
    is_failing: AtomicBool,
}

impl SpanExporter for WarningExporter {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let result = self.exporter.export(batch).await;
        let was_failing = self.is_failing.swap(result.is_err(), Ordering::Relaxed);
        if !was_failing && let Err(error) = &result {
            warn!(%error, "cannot export traces; check OTEL_EXPORTER_OTLP_ENDPOINT and, for a private authority, OTEL_EXPORTER_OTLP_CERTIFICATE");
        }
        result
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.exporter.set_resource(resource);
    }
}

fn with_trace_id(span: Span) -> Span {
    span.record("trace_id", span.context().span().span_context().trace_id().to_string());
    span
}

pub(super) fn alert_span(fleet: &str, alert: &str, headers: Option<&HeaderMap>) -> Span {
    let span = info_span!(parent: None, "alert", fleet, alert, trace_id = Empty);
    let pairs = headers.into_iter().flat_map(HeaderMap::iter);
    let carrier: HashMap<_, _> = pairs
        .filter_map(|(name, values)| Some((name.to_string().to_lowercase(), values.first()?.to_string())))
        .collect();
    let _ = span.set_parent(TraceContextPropagator::new().extract(&carrier));
    with_trace_id(span)
}

/// A plan belongs to the trace of its first alert, and is linked to those of the others.
pub(super) fn plan_span<'a>(fleet: &str, plan: u64, mut alerts: impl Iterator<Item = &'a Span>) -> Span {
    let span = info_span!(parent: None, "plan", fleet, plan, trace_id = Empty);
    // The parent is given as a context, so that the alert's span can end when the alert is answered, before the plan's
    // does.
    let _ = span.set_parent(alerts.next().map(Span::context).unwrap_or_default());
    alerts.take(MOST_LINKED_ALERTS).for_each(|alert| span.add_link(alert.context().span().span_context().clone()));
    with_trace_id(span)
}

/// Returns the headers that let the receiver of a message continue the current trace.
pub(super) fn trace_headers() -> HeaderMap {
    let mut carrier = HashMap::<String, String>::new();
    let mut headers = HeaderMap::new();
    TraceContextPropagator::new().inject_context(&Span::current().context(), &mut carrier);
    for (name, value) in carrier.into_iter().filter(|(_, value)| !value.is_empty()) {
        headers.insert(name, value);
    }
    headers
}
