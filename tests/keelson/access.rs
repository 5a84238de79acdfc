//! Keys, roles, and the service with no keys.

use serde_json::{Value, json};

use crate::inforce::{CLEAN, on_inforce};
use crate::support::{Database, Folder, Service, assert_has, example, warning};

/// The roles that may call a route. A new route fails the test until it is given a line here.
fn allowed(method: &str, route: &str) -> &'static [&'static str] {
    let uploads =
        ["/v1/inforce", "/v1/scenario-sets", "/v1/mortality-tables", "/v1/factor-tables", "/v1/mappings"];
    match (method, route.strip_prefix("/v1/jobs/{id}").unwrap_or(route)) {
        ("put", _) => &["admin"],
        ("post", _) => &["submitter", "admin"],
        (_, "/healthz" | "/readyz" | "/v1/signing-key") => {
            &["nobody", "stranger", "viewer", "submitter", "auditor", "admin"]
        }
        (_, "/metrics" | "/v1/jobs" | "" | "/events" | "/result" | "/scenarios") => {
            &["viewer", "submitter", "auditor", "admin"]
        }
        (
            _,
            "/input" | "/contracts" | "/workbook" | "/report" | "/trace" | "/set-aside" | "/compare/{other}",
        ) => &["submitter", "auditor", "admin"],
        _ if uploads.iter().any(|kind| route.starts_with(kind)) => &["submitter", "auditor", "admin"],
        (_, "/v1/audit-log" | "/archive") => &["auditor", "admin"],
        _ => panic!("who may {method} {route}?"),
    }
}

#[test]
fn every_route_in_the_spec_obeys_every_role() {
    let service = Service::start("");
    let job = service.ended(&service.submit(&example("fair-value")))["id"].as_str().unwrap().to_owned();
    let inforce = service.upload("/v1/inforce", CLEAN);
    let mut callers = vec![("nobody", (*service).clone()), ("stranger", service.with_key("keelson_0123"))];
    callers.extend(
        ["viewer", "submitter", "auditor", "admin"]
            .map(|role| (role, service.with_key(&service.database.create_key(role)))),
    );

    let spec = service.get("/openapi.json").json(200);
    for (route, methods) in spec["paths"].as_object().unwrap() {
        let path = route
            .replace("jobs/{id}", &format!("jobs/{job}"))
            .replace("{other}", &job)
            .replace("{name}", "admin")
            .replace("{version}", "1")
            .replace("{id}", &inforce)
            .replace("/trace", "/trace?contract=A-1");
        for (method, operation) in methods.as_object().unwrap() {
            for (role, client) in &callers {
                let status = client.send(&method.to_uppercase(), &path, b"").status;
                let refusal = if ["nobody", "stranger"].contains(role) { 401 } else { 403 };
                let is_right = if allowed(method, route).contains(role) {
                    ![401, 403].contains(&status)
                } else {
                    status == refusal
                };
                assert!(
                    is_right && operation["responses"][status.to_string()].is_object(),
                    "{role}: {method} {route} gave {status}"
                );
            }
        }
    }
}

#[test]
fn a_viewer_sees_no_contract_and_the_log_holds_no_key_or_contract() {
    let service = Service::start("");
    let [viewer_key, submitter_key] = ["viewer", "submitter"].map(|role| service.database.create_key(role));
    let (viewer, submitter) = (service.with_key(&viewer_key), service.with_key(&submitter_key));
    let file = format!("{CLEAN}SECRET-1,ROP,M,never,1961-04-02,1,1,1\n");
    submitter.post("/v1/inforce", &file).json(422);
    let job = submitter.submit(&on_inforce(&submitter.upload("/v1/inforce?on_error=skip", &file)));
    assert_eq!(warning(&submitter.result(&job), "rows_set_aside").unwrap()["contracts"], json!(["SECRET-1"]));
    let seen = viewer.get(&format!("{job}/result")).json(200);
    assert!(!seen.to_string().contains("SECRET") && warning(&seen, "rows_set_aside").is_some());

    submitter.get(&format!("{job}/trace?contract=SECRET-1&key={viewer_key}"));
    for secret in ["SECRET", "Café", &viewer_key[8..], &submitter_key[8..]] {
        assert!(!service.process.log().contains(secret), "{secret}");
    }
    let stored =
        format!("UPDATE api_keys SET name = name WHERE (id || name || sha256) LIKE '%{}%'", &viewer_key[8..]);
    assert_eq!(service.database.execute(&stored).unwrap(), 0);
}

#[test]
fn revoking_the_last_key_leaves_the_service_shut() {
    let service = Service::start("");
    let client = service.with_key(&service.database.create_key("admin"));
    client.get("/v1/jobs").json(200);
    let keys = |words: &str, code| {
        Folder::new().run(&format!("keys {words} --database {}", service.database.url), code)
    };
    let id = keys("list", 0).split_whitespace().next().unwrap().to_owned();
    keys(&format!("revoke {id}"), 0);
    assert_has(keys("list", 0), "revoked");
    assert_has(keys("revoke nothing", 2), "no key");
    assert_eq!(
        (client.get("/v1/jobs").status, service.get("/v1/jobs").header("www-authenticate")),
        (401, "Bearer")
    );
}

#[test]
fn with_no_keys_only_this_machine_and_its_own_pages_are_served() {
    let database = Database::new();
    assert_has(
        Folder::new().run(&format!("serve --listen 0.0.0.0:0 --database {}", database.url), 2),
        "keelson keys create",
    );
    let service = Service::on(database, "--cors-origin https://dash.example");
    let own = format!("http://{}", service.address);
    for (header, value, status) in [
        ("host", "localhost:8080", 200),
        ("host", "[::1]", 200),
        ("host", "evil.example", 403),
        ("host", "127.0.0.1.evil.example", 403),
        ("origin", &own, 200),
        ("origin", "https://dash.example", 200),
        ("origin", "https://evil.example", 403),
        ("origin", "http://localhost:1", 403),
        ("origin", "null", 403),
    ] {
        assert_eq!(service.with(header, value).get("/v1/jobs").status, status, "{header}: {value}");
    }
    let preflight = |origin| {
        service
            .with("origin", origin)
            .with("access-control-request-method", "POST")
            .send("OPTIONS", "/v1/jobs", b"")
    };
    assert_eq!(
        preflight("https://dash.example").header("access-control-allow-origin"),
        "https://dash.example"
    );
    assert_eq!(preflight("https://evil.example").header("access-control-allow-origin"), "");
}

#[test]
fn the_audit_log_says_who_did_what_and_cannot_be_changed() {
    let service = Service::start("--workers 0");
    let [submitter, auditor] =
        ["submitter", "auditor"].map(|role| service.with_key(&service.database.create_key(role)));
    let inforce = submitter.upload("/v1/inforce", CLEAN);
    let job = submitter.submit(&on_inforce(&inforce));
    submitter.post(&format!("{job}/cancel"), "").json(200);
    auditor.status(&job);
    auditor.get(&format!("{job}/input")).json(200);

    let entries: Vec<Value> = auditor
        .items("/v1/audit-log?limit=2")
        .iter()
        .map(|entry| json!([entry["key_name"], entry["action"], entry["subject"]]))
        .collect();
    assert_eq!(
        entries[..4],
        [
            json!(["the auditor", "download", format!("{job}/input")]),
            json!(["the submitter", "cancel", job]),
            json!(["the submitter", "post", job]),
            json!(["the submitter", "post", format!("/v1/inforce/{inforce}")]),
        ]
    );
    assert_eq!((entries.len(), &entries[5][1]), (6, &json!("create_key")));
    for sql in ["UPDATE audit_log SET action = 'x'", "DELETE FROM audit_log"] {
        assert_has(service.database.execute(sql).unwrap_err(), "append-only");
    }
}
