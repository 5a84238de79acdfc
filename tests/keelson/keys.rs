//! Keys that end, the log of refusals, and the signing key's rotation.

use serde_json::{Value, json};

use crate::support::{Client, Events, Folder, Service, assert_has, example};

fn audit_log(client: &Client) -> Vec<Value> {
    let entry = |entry: &Value| json!([entry["key_name"], entry["action"], entry["subject"]]);
    client.items("/v1/audit-log?limit=100").iter().map(entry).collect()
}

fn key_id(service: &Service, name: &str) -> String {
    let list = service.database.run("keys list");
    list.lines().find(|line| line.ends_with(name)).unwrap()[..12].to_owned()
}

fn open_stream(client: &Client, job: &str) -> Events {
    let mut events = client.events(job);
    assert_eq!(events.next().unwrap()["status"], "queued");
    events
}

#[test]
fn a_stream_closes_when_its_key_is_revoked_or_expires_and_no_other_does() {
    let service = Service::start("--workers 0");
    let job = service.submit(&example("keel"));
    let mut with_no_key = open_stream(&service, &job);
    let [revoked, expiring, lasting] = ["revoked", "expiring", "lasting"].map(|name| {
        service.with_key(
            service
                .database
                .run(&format!("keys create --role admin --name {name} --expires 2999-01-01"))
                .trim(),
        )
    });
    assert_eq!(with_no_key.next(), None);
    let [mut of_revoked, mut of_expiring, mut of_lasting] =
        [&revoked, &expiring, &lasting].map(|client| open_stream(client, &job));

    service.database.run(&format!("keys revoke {}", key_id(&service, "revoked")));
    assert_eq!(of_revoked.next(), None);
    service.database.execute("UPDATE api_keys SET expires_at = 1000 WHERE name = 'expiring'").unwrap();
    assert_eq!(of_expiring.next(), None);
    assert_has(&expiring.get(&job).json(401)["detail"], "expired");
    let list = service.database.run("keys list");
    assert!(
        list.contains("expired 1970-01-01T00:00:01") && list.contains("in use until 2999-01-01T00:00:00")
    );

    lasting.post(&format!("{job}/cancel"), "").json(200);
    assert_eq!(of_lasting.next().unwrap()["status"], "cancelled");
    for (when, cause) in [("2020-01-01", "passed"), ("soon", "such as")] {
        assert_has(
            Folder::new().run(&format!("keys create --role admin --name a --expires {when}"), 2),
            cause,
        );
    }
}

#[test]
fn the_log_says_who_made_a_key_and_who_was_refused_and_a_stranger_cannot_fill_it() {
    let service = Service::start("");
    let admin =
        service.with_key(service.database.run("keys create --role admin --name boss --by operations").trim());
    let viewer = service.with_key(&service.database.create_key("viewer"));
    for _ in 0..100 {
        service.with_key("keelson_guess").get("/v1/jobs/keelson_misplaced").json(401);
    }
    viewer.get("/v1/audit-log").json(403);
    let id = key_id(&service, "the viewer");
    service.database.run(&format!("keys revoke {id} --by security"));
    viewer.get("/v1/jobs").json(401);

    let entries = crate::support::until("the entries", || {
        Some(audit_log(&admin)).filter(|entries| entries.len() >= 15)
    });
    assert_eq!(entries.len(), 15);
    for entry in [
        json!(["the viewer", "refuse", "401 GET /v1/jobs"]),
        json!(["security, at the command line", "revoke_key", id]),
        json!(["the viewer", "refuse", "403 GET /v1/audit-log"]),
        json!([null, "refuse", "401 GET /v1/jobs/{id} (any more in this hour are only counted)"]),
        json!(["operations, at the command line", "create_key", key_id(&service, "boss")]),
    ] {
        assert!(entries.contains(&entry), "{entry} is not among {entries:?}");
    }
}

#[test]
fn padding_does_not_hide_which_contract_was_traced() {
    let service = Service::start("");
    let job = service.submit(&example("fair-value"));
    let contract = example("fair-value")["contracts"][0]["id"].as_str().unwrap().to_owned();
    service
        .get(&format!("{job}/trace?{}scenario={}2&contract={contract}", "&".repeat(600), "0".repeat(600)))
        .json(200);
    assert_eq!(audit_log(&service)[0][2], format!("{job}/trace?scenario=2&contract={contract}"));
}

#[test]
fn a_rotated_signing_key_stays_on_its_route_and_checks_its_archives() {
    let service = Service::start("");
    let job = service.submit(&example("keel"));
    service.ended(&job);
    let archive = || service.get(&format!("{job}/archive")).body;
    let first = service.get("/v1/signing-key").json(200);
    let folder = Folder::new().with("old.zip", archive()).with("first.json", first.to_string());

    let [second, third] = [(); 2].map(|()| service.database.run("keys rotate-signing-key").trim().to_owned());
    let now = service.get("/v1/signing-key").json(200);
    assert_eq!(now["public_key"], third);
    assert_eq!(
        json!([now["earlier"][0]["public_key"], now["earlier"][1]["public_key"]]),
        json!([second, first["public_key"]])
    );
    assert_eq!(service.database.execute("UPDATE signing_key SET id = id WHERE secret <> ''").unwrap(), 1);

    let folder = folder.with("new.zip", archive()).with("now.json", now.to_string());
    for name in ["old.zip", "new.zip"] {
        assert_has(folder.run(&format!("verify {name} --key now.json"), 0), "which is the key given");
    }
    assert_has(folder.run("verify new.zip --key first.json", 2), "not by the one given");
    assert!(audit_log(&service).iter().any(|entry| entry[1] == "rotate_signing_key" && entry[2] == second));
}
