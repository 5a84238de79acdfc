//! The log of who did what, and who was refused.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::list::{self, List, Paging};
use super::params::Params;
use super::{Service, Shared};
use crate::error::Result;
use crate::store::audit::AuditRecord;
use crate::store::timestamp;

pub(super) fn routes() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::new().routes(routes!(get_audit_log))
}

/// One thing that somebody did.
#[derive(Serialize, ToSchema)]
struct AuditEntry {
    /// The entry's number.
    #[schema(example = 101)]
    id: i64,
    /// When it was done.
    #[schema(format = DateTime, example = "2027-01-01T02:00:00.000Z")]
    at: String,
    /// The id of the key used; null for the command line, and for a service with no keys.
    #[schema(example = "3f9a1c07be52")]
    key_id: Option<String>,
    /// The name of that key; or who ran the command.
    #[schema(example = "policy admin")]
    key_name: Option<String>,
    /// `post`, `cancel`, `download`, `keep`, `prune`, `refuse`, `create_key`, `revoke_key` or `rotate_signing_key`.
    #[schema(example = "post")]
    action: String,
    /// The route concerned; an API key's id; or the public key that was retired. A refusal has its status and method first.
    #[schema(example = "/v1/jobs/019b40e2-7a10-7c3e-9d4b-2f6a1c8e5b70")]
    subject: String,
    /// The request's `X-Request-Id`.
    #[schema(example = "019b40e2-7a0c-7b55-b1e3-90d2c47a6f08")]
    request_id: Option<String>,
}

/// Read the audit log
///
/// The newest entries come first. None can be changed or removed.
#[utoipa::path(get, path = "/v1/audit-log", tag = "operations", params(Paging),
    responses((status = 200, body = List<AuditEntry>, description = "A page of the log.")))]
async fn get_audit_log(
    State(service): Shared,
    Params(paging): Params<Paging>,
) -> Result<Json<List<AuditEntry>>> {
    let limit = list::limit(paging.limit)?;
    let records = service.db().audit_log(list::cursor(paging.cursor.as_deref())?, limit + 1).await?;
    let entry = |AuditRecord { id, at, key_id, key_name, action, subject, request_id }| {
        Ok(AuditEntry { id, at: timestamp(at), key_id, key_name, action, subject, request_id })
    };
    List::of(records, limit, |record| record.id.to_string(), entry).map(Json)
}
