//! Accepts HTTP connections, and bounds how many there are and how long a client may keep each waiting.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::{Body, HttpBody, to_bytes};
use axum::http::{Request, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::serve::Listener;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use parking_lot::{Mutex, MutexGuard};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tokio_io_timeout::TimeoutStream;

use crate::settings::Limits;
use crate::wire::LARGEST_MESSAGE;

/// The most that a request's line and headers may take. It is twice what nginx passes on by default.
const LARGEST_HEAD: usize = 64 * 1024;
/// While every connection is being answered, a new one looks for a place this often.
const LOOK_AGAIN: Duration = Duration::from_millis(10);

/// Dropping it closes the connection.
struct Connection {
    task: JoinHandle<()>,
    waiting: Waiting,
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// Since when a connection has been waiting for its client; `None` while the worker is making an answer.
#[derive(Clone)]
struct Waiting(Arc<Mutex<Option<Instant>>>);

impl Waiting {
    fn since(&self) -> MutexGuard<'_, Option<Instant>> {
        self.0.lock()
    }
}

pub(super) async fn serve(mut listener: TcpListener, routes: Router, limits: &Limits) {
    let mut open = Vec::new();
    loop {
        // This `accept` logs an error and tries again, as when the process has too many open files.
        let (socket, _) = Listener::accept(&mut listener).await;
        make_room(&mut open, limits.http_connections).await;
        let waiting = Waiting(Arc::new(Mutex::new(Some(Instant::now()))));
        let task = tokio::spawn(converse(socket, routes.clone(), waiting.clone(), limits.http_timeout));
        open.push(Connection { task, waiting });
    }
}

/// The connection that has waited longest for its client makes way, so idle clients cannot shut out a health probe.
async fn make_room(open: &mut Vec<Connection>, most: usize) {
    loop {
        open.retain(|connection| !connection.task.is_finished());
        if open.len() < most {
            return;
        }
        let waits =
            open.iter().enumerate().filter_map(|(index, connection)| Some(((*connection.waiting.since())?, index)));
        match waits.min() {
            Some((_, longest)) => drop(open.swap_remove(longest)),
            None => tokio::time::sleep(LOOK_AGAIN).await,
        }
    }
}

async fn converse(socket: TcpStream, routes: Router, waiting: Waiting, timeout: Duration) {
    let mut socket = TimeoutStream::new(socket);
    // A browser stops reading a download while it asks where to save it, so reading gets more time than sending.
    socket.set_write_timeout(Some(2 * timeout));
    let service = service_fn(move |request| answer(request, routes.clone(), waiting.clone(), timeout));
    let mut server = http1::Builder::new();
    // The time for a request's headers counts from the end of the last answer, so it also ends an idle connection.
    server.timer(TokioTimer::new()).header_read_timeout(timeout).max_buf_size(LARGEST_HEAD);
    // A connection that fails is its client's loss alone.
    let _ = server.serve_connection(TokioIo::new(Box::pin(socket)), service).await;
}

async fn answer(
    request: Request<Incoming>,
    routes: Router,
    waiting: Waiting,
    timeout: Duration,
) -> Result<Response, Infallible> {
    let (head, body) = request.into_parts();
    let body = match tokio::time::timeout(timeout, to_bytes(Body::new(body), LARGEST_MESSAGE)).await {
        Ok(Ok(body)) => body,
        Ok(Err(_)) => {
            let why = format!("the request's body is cut short, or has more than {LARGEST_MESSAGE} bytes\n");
            return Ok(refuse_and_close(StatusCode::PAYLOAD_TOO_LARGE, why));
        }
        Err(_) => {
            let why = format!("the request's body did not arrive within {}\n", humantime::format_duration(timeout));
            return Ok(refuse_and_close(StatusCode::REQUEST_TIMEOUT, why));
        }
    };
    *waiting.since() = None;
    let response = TowerToHyperService::new(routes).call(Request::from_parts(head, Body::from(body))).await?;
    // An answer of unknown length, such as a report, is still being made while it is sent.
    let is_complete = response.body().size_hint().exact().is_some();
    *waiting.since() = is_complete.then(Instant::now);
    Ok(response)
}

fn refuse_and_close(status: StatusCode, why: String) -> Response {
    (status, [(header::CONNECTION, "close")], why).into_response()
}
