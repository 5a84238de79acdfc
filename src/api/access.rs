//! Who is calling, and whether they may.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{MatchedPath, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use keelson_engine::Fault;
use serde_json::Value;

use super::App;
use super::problem::Problem;
use super::request::RequestId;
use super::rights::Need;
use crate::store::audit::Actor;
use crate::store::keys::Role;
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
    let mut caller = identify(&app, request.headers()).await?;
    if !need.is_met_by(caller.role) {
        return Err(Problem::new(
            StatusCode::FORBIDDEN,
            format!("a key with the role {} may not do this", caller.role.name()),
        ));
    }
    caller.actor.request_id = request.extensions().get::<RequestId>().map(|id| id.0.clone());
    request.extensions_mut().insert(caller.clone());
    let is_download = need.is_download() && request.method() == Method::GET;
    let address = request.uri().path_and_query().map(ToString::to_string).unwrap_or_default();

    let response = next.run(request).await;
    // Before the body goes out, so that nothing leaves unrecorded.
    if is_download && response.status().is_success() {
        app.jobs.db.log_download(&caller.actor, &format!("{address:.500}")).await?;
    }
    Ok(response)
}

async fn identify(app: &App, headers: &HeaderMap) -> Result<Caller, Problem> {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
    let bearer = text(header::AUTHORIZATION)
        .and_then(|value| value.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    if let Some((_, key)) = bearer
        && let Some(key) = app.jobs.db.key_in_use(key.trim()).await?
    {
        return Ok(Caller {
            actor: Actor { key_id: Some(key.id), key_name: Some(key.name), request_id: None },
            role: key.role,
        });
    }
    if !app.is_loopback || app.jobs.db.has_keys().await? {
        let detail = if bearer.is_some() {
            "the key is unknown or revoked"
        } else {
            "send a key as `Authorization: Bearer KEY`"
        };
        return Err(Problem::new(StatusCode::UNAUTHORIZED, detail));
    }

    // With no keys, a web page must not reach the service through its visitor's browser.
    let host = text(header::HOST).unwrap_or("localhost");
    let is_allowed = |origin: &str| {
        origin.strip_prefix("http://") == Some(host)
            || app.cors_origins.iter().any(|allowed| allowed == origin)
    };
    if !is_this_machine(host) || !text(header::ORIGIN).is_none_or(is_allowed) {
        let detail = "with no keys, the service answers only to a loopback Host, and to its own Origin or one in --cors-origin";
        return Err(Problem::new(StatusCode::FORBIDDEN, detail));
    }
    Ok(Caller { actor: Actor::default(), role: Role::Admin })
}

fn is_this_machine(host: &str) -> bool {
    let is_loopback = |name: &str| {
        name.eq_ignore_ascii_case("localhost")
            || name.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    !host.contains('@') && host.parse().is_ok_and(|authority: Authority| is_loopback(authority.host()))
}
