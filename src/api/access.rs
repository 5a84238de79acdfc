//! Who is calling, and whether they may.

use std::net::IpAddr;
use std::sync::{Arc, PoisonError};
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::middleware::Next;
use axum::response::Response;
use keelson_engine::Fault;
use serde_json::Value;

use super::App;
use super::probes::METRICS_PATIENCE;
use super::problem::Problem;
use super::request::RequestId;
use super::rights::Need;
use crate::error::Result;
use crate::store::audit::{Action, Actor};
use crate::store::keys::{KeyRecord, Role};
use crate::store::valuations::JobRecord;

#[derive(Clone)]
pub(super) struct Caller {
    pub(super) actor: Actor,
    pub(super) role: Role,
}

impl Caller {
    /// Takes out of a result what a viewer may not see.
    pub(super) fn censor(&self, result: &mut Value) {
        for warning in result["warnings"]
            .as_array_mut()
            .into_iter()
            .flatten()
            .filter(|_| !Need::Data.is_met_by(self.role))
        {
            warning["contracts"] = Value::Array(Vec::new());
            // In a file with a damaged header, a contract's cells could be taken for column names.
            if warning["code"] == "unknown_column" {
                warning["detail"] = "A column of an uploaded file is not read.".into();
            } else if warning["code"] == "assumed_serial_dates" {
                warning["detail"] =
                    "Numbers in the in-force are read as a spreadsheet's count of days.".into();
            }
        }
    }

    /// Why the job failed, as far as this caller may know.
    pub(super) fn faults_of(&self, job: &JobRecord) -> serde_json::Result<Vec<Fault>> {
        let mut faults: Vec<Fault> = serde_json::from_str(job.error.as_deref().unwrap_or("[]"))?;
        for fault in faults.iter_mut().filter(|_| !Need::Data.is_met_by(self.role)) {
            fault.contract = None;
            fault.contracts.clear();
            fault.value = None;
        }
        Ok(faults)
    }
}

pub(super) async fn guard(
    State(app): State<Arc<App>>,
    route: MatchedPath,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let Some(need) = Need::of(request.method(), route.as_str()) else {
        return Err(Problem::new(StatusCode::FORBIDDEN, "no role is listed for this route"));
    };
    if need == Need::Nothing {
        return Ok(next.run(request).await);
    }
    let key = if route.as_str() == "/metrics" {
        key_for_metrics(&app, request.headers()).await
    } else {
        key_given(&app, request.headers()).await?
    };
    let known = if let Key::Known(known) = &key { Some(known) } else { None };
    let actor = Actor {
        key_id: known.map(|known| known.id.clone()),
        key_name: known.map(|known| known.name.clone()),
        request_id: request.extensions().get::<RequestId>().map(|id| id.0.clone()),
    };
    let role = match role_of(&app, &key, need, request.headers()) {
        Ok(role) => role,
        Err(Refusal { status, detail }) => {
            if let Some(note) = app.refusals.count(actor.key_id.as_deref(), Instant::now()) {
                // The route and not the address, which a stranger writes and which may hold a misplaced key.
                let subject =
                    format!("{} {:.10} {}{note}", status.as_u16(), request.method().as_str(), route.as_str());
                // The caller is refused whether or not the entry can be written.
                _ = tokio::time::timeout(
                    METRICS_PATIENCE,
                    app.jobs.db.log_soon(actor, Action::Refuse, subject),
                )
                .await;
            }
            return Err(Problem::new(status, detail));
        }
    };
    request.extensions_mut().insert(Caller { actor: actor.clone(), role });
    let download = (need.is_download() && request.method() == Method::GET).then(|| as_logged(request.uri()));

    let response = next.run(request).await;
    // Before the body goes out, so that no contract data leaves unrecorded.
    match download.filter(|_| response.status().is_success()) {
        Some(address) if need == Need::Figures => {
            app.jobs.db.log_soon(actor, Action::Download, address).await?
        }
        Some(address) => app.jobs.db.log(&actor, Action::Download, &address).await?,
        None => {}
    }
    Ok(response)
}

/// An address as the service read it. Each part has its own limit, so that no padding can push another out of the log.
fn as_logged(address: &Uri) -> String {
    let mut query = form_urlencoded::Serializer::new(String::new());
    for (name, value) in form_urlencoded::parse(address.query().unwrap_or_default().as_bytes()).take(10) {
        // A number may be padded with zeros. An id may start with them too, but is never as long as this.
        let value = if value.chars().count() > 200 { value.trim_start_matches(['0', '+']) } else { &value };
        query.append_pair(&format!("{name:.40}"), &format!("{value:.200}"));
    }
    let query = query.finish();
    format!("{:.300}{}{query}", address.path(), if query.is_empty() { "" } else { "?" })
}

/// What a caller has shown.
enum Key {
    /// It may be revoked, or have expired.
    Known(KeyRecord),
    /// None that is known, where keys have been made.
    Lacking,
    NoneExists,
}

struct Refusal {
    status: StatusCode,
    detail: String,
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, key) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(key.trim())
}

async fn key_given(app: &App, headers: &HeaderMap) -> Result<Key> {
    if let Some(key) = bearer(headers)
        && let Some(known) = app.jobs.db.find_key(key).await?
    {
        return Ok(Key::Known(known));
    }
    Ok(if app.jobs.db.has_keys().await? { Key::Lacking } else { Key::NoneExists })
}

/// The metrics are wanted most when the database is down. The keys as they were last seen then serve.
async fn key_for_metrics(app: &App, headers: &HeaderMap) -> Key {
    let fresh = tokio::time::timeout(METRICS_PATIENCE, app.jobs.db.keys()).await;
    let mut keys = app.keys_last_seen.lock().unwrap_or_else(PoisonError::into_inner);
    if let Ok(Ok(fresh)) = fresh {
        *keys = fresh;
    }
    match bearer(headers).and_then(|key| keys.iter().find(|known| known.is_of(key))) {
        Some(known) => Key::Known(known.clone()),
        None if keys.is_empty() => Key::NoneExists,
        None => Key::Lacking,
    }
}

fn role_of(app: &App, key: &Key, need: Need, headers: &HeaderMap) -> Result<Role, Refusal> {
    let unauthorized =
        |detail: &str| Err(Refusal { status: StatusCode::UNAUTHORIZED, detail: detail.to_owned() });
    match key {
        Key::Known(key) if key.is_in_use() && need.is_met_by(key.role) => Ok(key.role),
        Key::Known(key) if key.is_in_use() => Err(Refusal {
            status: StatusCode::FORBIDDEN,
            detail: format!("a key with the role {} may not do this", key.role.name()),
        }),
        Key::Known(key) if key.revoked_at.is_none() => unauthorized("the key has expired"),
        Key::NoneExists if app.is_loopback => check_origin(app, headers).map(|()| Role::Admin),
        _ if bearer(headers).is_some() => unauthorized("the key is unknown or revoked"),
        _ => unauthorized("send a key as `Authorization: Bearer KEY`"),
    }
}

fn check_origin(app: &App, headers: &HeaderMap) -> Result<(), Refusal> {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
    // With no keys, a web page must not reach the service through its visitor's browser.
    let host = text(header::HOST).unwrap_or("localhost");
    let is_allowed = |origin: &str| {
        origin.strip_prefix("http://") == Some(host)
            || app.cors_origins.iter().any(|allowed| allowed == origin)
    };
    if !is_this_machine(host) || !text(header::ORIGIN).is_none_or(is_allowed) {
        let detail = "with no keys, the service answers only to a loopback Host, and to its own Origin or one in --cors-origin";
        return Err(Refusal { status: StatusCode::FORBIDDEN, detail: detail.to_owned() });
    }
    Ok(())
}

fn is_this_machine(host: &str) -> bool {
    let is_loopback = |name: &str| {
        name.eq_ignore_ascii_case("localhost")
            || name.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    !host.contains('@') && host.parse().is_ok_and(|authority: Authority| is_loopback(authority.host()))
}
