//! A report as a download. It is made on a thread and a connection of its own, so that it delays no alert.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use bytes::Bytes;
use jiff::civil::Date;
use serde::Deserialize;
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use super::access::Denial;
use super::{Site, bug, unavailable};
use crate::language::Language;
use crate::report::{Format, Report, Table};
use crate::worker::Fleet;
use crate::worker::archive::Archive;
use crate::worker::client::FleetClient;
use crate::worker::threads::{in_the_background, on_own_thread};

/// A download ends if its client reads nothing for this long, so that it does not hold up the next report.
const PATIENCE: Duration = Duration::from_secs(30);

/// At most this many requests may wait for their turn, because each holds a connection.
const MOST_WAITING: usize = 16;

/// One report is made at a time, which bounds the memory that they take.
pub(super) struct ReportQueue {
    places: Semaphore,
    turn: Arc<Semaphore>,
}

impl ReportQueue {
    pub fn new() -> Self {
        Self { places: Semaphore::new(MOST_WAITING), turn: Arc::new(Semaphore::new(1)) }
    }

    pub async fn wait_for_turn(&self) -> Result<OwnedSemaphorePermit, Denial> {
        let full = |_| unavailable(anyhow::anyhow!("{MOST_WAITING} reports are waiting to be made; try again later"));
        let _place = self.places.try_acquire().map_err(full)?;
        self.turn.clone().acquire_owned().await.map_err(|_| bug())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ReportQuery {
    from: Date,
    to: Option<Date>,
    #[serde(default)]
    format: Format,
    #[serde(default)]
    table: Table,
    language: Option<&'static Language>,
}

/// Carries a report's bytes from the thread that writes them to the HTTP response.
struct Download {
    chunks: mpsc::Sender<io::Result<Bytes>>,
    runtime: Handle,
}

impl Download {
    fn send(&self, chunk: io::Result<Bytes>) -> io::Result<()> {
        self.runtime.block_on(self.chunks.send_timeout(chunk, PATIENCE)).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Write for &Download {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.send(Ok(Bytes::copy_from_slice(bytes))).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) async fn download(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    Query(ReportQuery { from, to, format, table, language }): Query<ReportQuery>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Denial> {
    let to = to.unwrap_or(from);
    let language = site.language(language, &headers);
    let Fleet { settings, district, .. } = &**site.find(&fleet)?;
    let mut report =
        Report::new(settings, [from, to], language).map_err(|cause| (StatusCode::BAD_REQUEST, cause.to_owned()))?;
    report.map_credit = district.network().credit().map(str::to_owned);
    let turn = site.reports.wait_for_turn().await?;
    let client = FleetClient::connect(&site.config.nats, &fleet).await.map_err(unavailable)?;
    // Opening the archive reads every pass that is still due, which takes long in a large fleet. The thread holds the
    // turn, so that the next report does not begin early if this client leaves.
    let runtime = Handle::current();
    let opening = on_own_thread(move || (runtime.block_on(Archive::open(client)), turn));
    let (archive, turn) = opening.await.map_err(|_| bug())?;
    let archive = archive.map_err(unavailable)?;
    let (chunks, mut received) = mpsc::channel(8);
    let download = Download { chunks, runtime: Handle::current() };
    drop(in_the_background(move || {
        let entries = archive.entries(&report, &download.runtime);
        let out = BufWriter::with_capacity(1 << 16, &download);
        if let Err(error) = report.write((format, table), entries, &archive.gaps(&report), out) {
            tracing::warn!("a report was cut short: {error:#}");
            // The error breaks the response off, so that the client does not take a part of the report for the whole.
            let _ = download.send(Err(io::Error::other(error)));
        }
        drop(turn);
    }));
    let (content_type, extension) = match format {
        Format::Html => ("text/html; charset=utf-8", "html"),
        Format::Csv => ("text/csv; charset=utf-8", "csv"),
        Format::Xlsx => ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "xlsx"),
        Format::Geojson => ("application/geo+json", "geojson"),
    };
    let name = format!("attachment; filename=\"{fleet}-{from}-{to}.{extension}\"");
    let body = Body::from_stream(futures_util::stream::poll_fn(move |context| received.poll_recv(context)));
    Ok(([(header::CONTENT_TYPE, content_type.to_owned()), (header::CONTENT_DISPOSITION, name)], body))
}
