//! The server's routes: the page's own files, and the JSON API behind it.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::HttpBody;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post, put};
use http_body_util::LengthLimitError;
use serde_json::{Value, json};
use statmux_report::live;

use super::error::{ApiError, Result, json_response};
use super::files::{Files, LARGEST_UPLOAD, check_name};
use super::guard::{self, Guard};
use super::handlers;
use super::jobs::{Job, Jobs};
use super::query::Query;

/// A question's body has room for any scenario that is typed by hand.
const LARGEST_QUESTION: usize = 1 << 20;
/// Over the loopback address even the largest upload takes a second or two.
const TIME_TO_SEND: Duration = Duration::from_secs(30);

const HTML: &str = "text/html; charset=utf-8";
const CSS: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";
/// The page's own files. They are the same for everyone, so they need no token.
const PAGE: [(&str, &str, &str); 10] = [
    ("/", HTML, include_str!("page/index.html")),
    ("/charts.css", CSS, live::STYLE),
    ("/page.css", CSS, include_str!("page/page.css")),
    ("/charts.js", SCRIPT, live::SCRIPT),
    ("/api.js", SCRIPT, include_str!("page/api.js")),
    ("/form.js", SCRIPT, include_str!("page/form.js")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/questions.js", SCRIPT, include_str!("page/questions.js")),
    ("/results.js", SCRIPT, include_str!("page/results.js")),
    ("/state.js", SCRIPT, include_str!("page/state.js")),
];

struct Server {
    guard: Guard,
    files: Files,
    jobs: Jobs,
}

type Shared = State<Arc<Server>>;

pub fn router(guard: Guard, files: Files) -> Router {
    let server = Arc::new(Server { guard, files, jobs: Jobs::default() });
    let routes = Router::new()
        .route("/api/answer", computing(handlers::answer))
        .route("/api/report", computing(handlers::report))
        .route("/api/charts", computing(handlers::charts))
        .route("/api/input", computing(handlers::input))
        .route("/api/progress/{job}", get(progress))
        .route("/api/files", get(async |State(server): Shared| json_response(&server.files.list())))
        .route("/api/files/{name}", put(upload));
    let with_file = |routes: Router<_>, (path, kind, text): (&str, &'static str, &'static str)| {
        routes.route(path, get(async move || ([(header::CONTENT_TYPE, kind)], text)))
    };
    PAGE.into_iter()
        .fold(routes, with_file)
        .fallback(async || ApiError::new(StatusCode::NOT_FOUND, "there is no such route"))
        .layer(from_fn_with_state(Arc::clone(&server), guarded))
        .with_state(server)
}

async fn guarded(State(server): Shared, request: Request, next: Next) -> Response {
    let is_of_page = PAGE.iter().any(|file| file.0 == request.uri().path());
    let of_site = server.guard.check_site(request.headers());
    let mut response =
        match of_site.and_then(|()| if is_of_page { Ok(()) } else { server.guard.check_token(request.headers()) }) {
            Ok(()) => next.run(request).await,
            Err(error) => error.into_response(),
        };
    guard::protect(response.headers_mut());
    response
}

async fn body_of(request: Request, most: usize, advice: &str) -> Result<Vec<u8>> {
    let too_large =
        || ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, format!("the limit is {} MiB; {advice}", most >> 20));
    // A body that declares too great a length is refused before it is sent.
    if request.body().size_hint().lower() > most as u64 {
        return Err(too_large());
    }
    match tokio::time::timeout(TIME_TO_SEND, axum::body::to_bytes(request.into_body(), most)).await {
        Ok(Ok(bytes)) => Ok(bytes.into()),
        Ok(Err(cause)) => match cause.into_inner() {
            cause if cause.is::<LengthLimitError>() => Err(too_large()),
            cause => Err(ApiError::bad_request(format!("the body broke off: {cause}"))),
        },
        Err(_) => Err(ApiError::new(StatusCode::REQUEST_TIMEOUT, "the body took too long to come")),
    }
}

/// Makes a route that reads a query, and computes its answer on a worker thread.
fn computing(compute: fn(&Query, &Job) -> Result<Value>) -> MethodRouter<Arc<Server>> {
    post(async move |State(server): Shared, request: Request| {
        let body = body_of(request, LARGEST_QUESTION, "upload a larger scenario as a file").await?;
        let mut query = Query::read(&body, server.files.readable())?;
        server
            .jobs
            .run(query.job.clone(), move |job| {
                query.files = job.interrupting(std::mem::take(&mut query.files));
                compute(&query, job).map(|it| json_response(&it))
            })
            .await
    })
}

async fn progress(State(server): Shared, Path(job): Path<String>) -> Result<Response> {
    let done =
        server.jobs.progress(&job).ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, "no such job is under way"))?;
    Ok(json_response(&json!({"done": done})))
}

async fn upload(State(server): Shared, Path(name): Path<String>, request: Request) -> Result<Response> {
    check_name(&name)?;
    let _permit = server.files.upload_permit.acquire().await;
    let bytes = body_of(request, LARGEST_UPLOAD, "name a larger file as you start: statmux serve FILE").await;
    server.files.add(&name, bytes.map_err(|error| error.at("input"))?)?;
    Ok(json_response(&server.files.list()))
}
