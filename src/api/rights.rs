//! What each route gives or does, and so which roles may call it.

use axum::http::Method;

use crate::store::keys::Role;

/// What a route gives or does.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Need {
    Nothing,
    Summary,
    /// A result, with no contract data.
    Figures,
    /// An upload's report, which names products, columns and bad rows.
    Report,
    /// Contract data.
    Data,
    Change,
    /// Changes how later nights are read, which the key that posts them must not.
    Configure,
    Audit,
    Archive,
}

impl Need {
    /// `None` for a route that is not listed here, which nobody may call.
    pub(super) fn of(method: &Method, route: &str) -> Option<Self> {
        let to_read = match route {
            "/healthz" | "/readyz" | "/v1/signing-key" => Self::Nothing,
            "/metrics" | "/v1/jobs" | "/v1/jobs/{id}" | "/v1/jobs/{id}/events" | "/ui/me" | "/ui/jobs" => {
                Self::Summary
            }
            "/v1/jobs/{id}/result" | "/v1/jobs/{id}/scenarios" | "/ui/jobs/{id}" => Self::Figures,
            "/v1/inforce"
            | "/v1/inforce/{id}"
            | "/v1/scenario-sets"
            | "/v1/scenario-sets/{id}"
            | "/v1/mortality-tables"
            | "/v1/mortality-tables/{id}"
            | "/v1/factor-tables"
            | "/v1/factor-tables/{id}"
            | "/v1/mappings"
            | "/v1/mappings/{name}"
            | "/v1/mappings/{name}/versions"
            | "/v1/mappings/{name}/versions/{version}" => Self::Report,
            "/v1/jobs/{id}/input"
            | "/v1/jobs/{id}/contracts"
            | "/v1/jobs/{id}/set-aside"
            | "/v1/jobs/{id}/workbook"
            | "/v1/jobs/{id}/trace"
            | "/v1/jobs/{id}/compare/{other}"
            | "/v1/jobs/{id}/report"
            | "/v1/inforce/{id}/file"
            | "/v1/scenario-sets/{id}/file"
            | "/v1/mortality-tables/{id}/file"
            | "/v1/factor-tables/{id}/file"
            | "/v1/inforce/{id}/set-aside"
            | "/ui/jobs/{id}/contracts"
            | "/ui/jobs/{id}/contract"
            | "/ui/jobs/{id}/compare" => Self::Data,
            "/v1/jobs/{id}/cancel"
            | "/v1/jobs/{id}/keep"
            | "/ui/new"
            | "/ui/new/examples/{name}"
            | "/ui/new/sample" => Self::Change,
            "/v1/audit-log" => Self::Audit,
            "/v1/jobs/{id}/archive" => Self::Archive,
            _ => return None,
        };
        Some(match *method {
            Method::GET | Method::HEAD => to_read,
            _ if route.starts_with("/v1/mappings") => Self::Configure,
            _ => Self::Change,
        })
    }

    /// Whether the audit log records each successful read.
    pub(super) fn is_download(self) -> bool {
        match self {
            Self::Figures | Self::Data | Self::Archive => true,
            Self::Nothing | Self::Summary | Self::Report | Self::Change | Self::Configure | Self::Audit => {
                false
            }
        }
    }

    pub(super) fn is_met_by(self, role: Role) -> bool {
        match self {
            Self::Nothing | Self::Summary | Self::Figures => true,
            Self::Report | Self::Data => role != Role::Viewer,
            Self::Change => matches!(role, Role::Submitter | Role::Admin),
            Self::Configure => role == Role::Admin,
            Self::Audit | Self::Archive => matches!(role, Role::Auditor | Role::Admin),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Method, Need};

    #[test]
    fn a_route_has_no_rights_until_it_is_listed() {
        for route in ["/v1/exports", "/v1/exports/{id}", "/v1/jobs/{id}/ledger", "/v1/mappings/{name}/file"] {
            assert!(
                Need::of(&Method::GET, route).is_none() && Need::of(&Method::POST, route).is_none(),
                "{route}"
            );
        }
    }
}
