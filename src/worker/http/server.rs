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
use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpStream};
use tokio_io_timeout::TimeoutStream;

use crate::settings::Limits;
use crate::wire::LARGEST_MESSAGE;
use crate::worker::open_connections::OpenConnections;

/// The most that a request's line and headers may take. It is twice what nginx passes on by default.
const LARGEST_HEAD: usize = 64 * 1024;

/// Since when a connection has been waiting for its client; `None` while the worker is making an answer.
type WaitingSince = Arc<Mutex<Option<Instant>>>;

pub(super) async fn serve(mut listener: TcpListener, routes: Router, limits: &Limits) {
    let mut open = OpenConnections::<Option<Instant>>::new(limits.http_connections);
    loop {
        // This `accept` logs an error and tries again, as when the process has too many open files.
        let (socket, _) = Listener::accept(&mut listener).await;
        // The connection that has waited longest for its client makes way, so idle clients cannot shut out a health probe.
        open.make_room(|&waiting_since| waiting_since).await;
        let waiting_since = Arc::new(Mutex::new(Some(Instant::now())));
        let task = tokio::spawn(serve_connection(socket, routes.clone(), waiting_since.clone(), limits.http_timeout));
        open.add(task, waiting_since);
    }
}

async fn serve_connection(socket: TcpStream, routes: Router, waiting_since: WaitingSince, timeout: Duration) {
    let mut socket = TimeoutStream::new(socket);
    // A browser stops reading a download while it asks where to save it, so reading gets more time than sending.
    socket.set_write_timeout(Some(2 * timeout));
    let service = service_fn(move |request| answer(request, routes.clone(), waiting_since.clone(), timeout));
    let mut server = http1::Builder::new();
    // The time for a request's headers counts from the end of the last answer, so it also ends an idle connection.
    server.timer(TokioTimer::new()).header_read_timeout(timeout).max_buf_size(LARGEST_HEAD);
    // A connection that fails is its client's loss alone.
    let _ = server.serve_connection(TokioIo::new(Box::pin(socket)), service).await;
}

async fn answer(
    request: Request<Incoming>,
    routes: Router,
    waiting_since: WaitingSince,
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
    *waiting_since.lock() = None;
    let response = TowerToHyperService::new(routes).call(Request::from_parts(head, Body::from(body))).await?;
    // An answer of unknown length, such as a report, is still being made while it is sent.
    let is_complete = response.body().size_hint().exact().is_some();
    *waiting_since.lock() = is_complete.then(Instant::now);
    Ok(response)
}

fn refuse_and_close(status: StatusCode, why: String) -> Response {
    (status, [(header::CONNECTION, "close")], why).into_response()
}
