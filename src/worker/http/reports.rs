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
use crate::worker::archive::Archive;
use crate::worker::client::FleetClient;
use crate::worker::threads::{in_the_background, on_own_thread};

/// A client that reads nothing for this long must not hold up the next report.
const PATIENCE: Duration = Duration::from_secs(30);

/// Each request that waits for its turn holds a connection, so only a few may.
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
pub(super) struct Wanted {
    from: Date,
    to: Option<Date>,
    #[serde(default)]
    format: Format,
    #[serde(default)]
    table: Table,
    language: Option<&'static Language>,
}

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
    Query(Wanted { from, to, format, table, language }): Query<Wanted>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Denial> {
    let (to, language) = (to.unwrap_or(from), site.language(language, &headers));
    let mut report = Report::new(&site.find(&fleet)?.settings, [from, to], language)
        .map_err(|cause| (StatusCode::BAD_REQUEST, cause.to_owned()))?;
    report.map_credit = site.find(&fleet)?.district.network().credit().map(str::to_owned);
    let turn = site.reports.wait_for_turn().await?;
    let client = FleetClient::connect(&site.config.nats, &fleet).await.map_err(unavailable)?;
    // Opening reads all that is still due, which is much in a large fleet. The thread holds the turn in case the
    // client leaves meanwhile.
    let runtime = Handle::current();
    let opening = on_own_thread(move || (runtime.block_on(Archive::open(client)), turn));
    let (archive, turn) = opening.await.map_err(|_| bug())?;
    let archive = archive.map_err(unavailable)?;
    let (chunks, mut received) = mpsc::channel(8);
    let download = Download { chunks, runtime: Handle::current() };
    drop(in_the_background(move || {
        let (entries, out) =
            (archive.entries(&report, &download.runtime), BufWriter::with_capacity(1 << 16, &download));
        if let Err(error) = report.write((format, table), entries, &archive.gaps(&report), out) {
            tracing::warn!("a report was cut short: {error:#}");
            // The client must not take what it has for the whole.
            let _ = download.send(Err(io::Error::other(error)));
        }
        drop(turn);
    }));
    let (kind, ending) = match format {
        Format::Html => ("text/html; charset=utf-8", "html"),
        Format::Csv => ("text/csv; charset=utf-8", "csv"),
        Format::Xlsx => ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "xlsx"),
        Format::Geojson => ("application/geo+json", "geojson"),
    };
    let name = format!("attachment; filename=\"{fleet}-{from}-{to}.{ending}\"");
    let body = Body::from_stream(futures_util::stream::poll_fn(move |context| received.poll_recv(context)));
    Ok(([(header::CONTENT_TYPE, kind.to_owned()), (header::CONTENT_DISPOSITION, name)], body))
}
