//! The OpenAPI spec and its browser.

use serde_json::Value;

use crate::support::{Service, assert_has, example};

const KEPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/openapi/keelson.json");

#[test]
fn the_spec_in_the_repository_is_the_one_served() {
    let served = format!("{:#}\n", Service::start("").get("/openapi.json").json(200));
    if std::env::var_os("UPDATE_SPEC").is_some() {
        std::fs::write(KEPT, &served).unwrap();
    }
    assert!(
        std::fs::read_to_string(KEPT).unwrap() == served,
        "it is stale: run UPDATE_SPEC=1 cargo test spec"
    );
}

fn gaps(place: &str, value: &Value, spec: &Value, found: &mut Vec<String>) {
    let fields =
        value["properties"].as_object().into_iter().flatten().map(|(name, field)| (name.as_str(), field));
    let parameters = value["parameters"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|field| (field["name"].as_str().unwrap(), field));
    for (name, field) in fields.chain(parameters) {
        if field["description"].as_str().is_none_or(str::is_empty)
            || (field["example"].is_null() && field["examples"][0].is_null())
        {
            found.push(format!("{place}/{name}"));
        }
    }
    found.extend(value["$ref"].as_str().filter(|path| spec.pointer(&path[1..]).is_none()).map(str::to_owned));
    value
        .as_object()
        .into_iter()
        .flatten()
        .for_each(|(name, inner)| gaps(&format!("{place}/{name}"), inner, spec, found));
    value.as_array().into_iter().flatten().for_each(|inner| gaps(place, inner, spec, found));
}

#[test]
fn every_field_has_a_description_and_an_example_and_the_example_job_runs() {
    let service = Service::start("");
    let (spec, mut found) = (service.get("/openapi.json").json(200), Vec::new());
    gaps("", &spec, &spec, &mut found);
    assert!(found.is_empty(), "{found:#?}");
    assert!(service.value(&spec["components"]["schemas"]["Job"]["example"])["summary"]["cte"].is_number());
}

#[test]
fn the_browser_needs_no_network() {
    let service = Service::start("");
    let page = service.get("/docs").text();
    let assets: Vec<_> = ["src=\"", "href=\""]
        .into_iter()
        .flat_map(|start| page.split(start).skip(1))
        .map(|rest| rest.split('"').next().unwrap())
        .collect();
    assert!(assets.len() > 3);
    for asset in assets {
        assert_eq!(service.get(&format!("/docs/{}", asset.trim_start_matches("./"))).status, 200, "{asset}");
    }
    assert_has(service.get("/docs/swagger-initializer.js").text(), "\"validatorUrl\": \"none\"");
}

#[test]
fn a_reply_that_fits_several_forms_fits_the_spec() {
    let service = Service::start("");
    let schemas = service.get("/openapi.json").json(200)["components"]["schemas"].take();
    let row = service.value(&example("cte"))["scenarios"][0].take();
    let fits = |form: &&Value| {
        let required = &schemas[form["$ref"].as_str().unwrap().rsplit('/').next().unwrap()]["required"];
        required.as_array().unwrap().iter().all(|name| row.get(name.as_str().unwrap()).is_some())
    };
    let forms = &schemas["List_ScenarioRow"]["properties"]["items"]["items"]["anyOf"];
    assert!(forms.as_array().unwrap().iter().filter(fits).count() > 1);
    for name in ["ScenarioRow", "ContractRow", "Summary"] {
        assert!(schemas[name]["oneOf"].is_null() && schemas[name]["anyOf"].is_array(), "{name}");
    }
}

#[test]
fn statuses_headers_and_events_are_those_in_the_spec() {
    let service = Service::start("");
    let (spec, job) = (service.get("/openapi.json").json(200), service.submit(&example("keel")));
    service.ended(&job);
    let again = service.with("if-none-match", service.get(&job).header("etag"));
    let own = |part: &str| (format!("/v1/jobs/{{id}}{part}"), service.get(&format!("{job}{part}")));
    let mut replies = vec![own("/events"), own("/workbook"), ("/v1/jobs/{id}".to_owned(), again.get(&job))];
    for route in ["/healthz", "/v1/signing-key", "/v1/jobs"] {
        replies.push((route.to_owned(), service.get(&format!("{route}?name=%00"))));
    }
    service.database.create_key("viewer");
    replies.push(own("/result"));
    assert_eq!(
        replies.iter().map(|(_, reply)| reply.status).collect::<Vec<_>>(),
        [200, 200, 304, 200, 200, 422, 401]
    );
    for (route, reply) in &replies {
        let described = &spec["paths"][route]["get"]["responses"][reply.status.to_string()]["headers"];
        for name in ["X-Request-Id", "ETag", "Content-Disposition", "WWW-Authenticate"] {
            assert_eq!(described[name].is_null(), reply.header(name).is_empty(), "{route}: {name}");
        }
    }

    let events = &spec["paths"][&replies[0].0]["get"]["responses"]["200"]["content"]["text/event-stream"];
    let event = spec.pointer(&events["schema"]["$ref"].as_str().unwrap()[1..]).unwrap();
    assert_eq!(event["required"][0], replies[0].1.text().split(':').next().unwrap());
}
