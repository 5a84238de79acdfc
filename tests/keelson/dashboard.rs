//! The report, and the dashboard's pages as the server makes them.

use serde_json::json;

use crate::support::{Folder, Service, assert_has, example, example_with};

const MARKUP: &str = "<img src=x onerror=alert(1)>";

#[test]
fn the_report_stands_alone_with_every_section() {
    let service = Service::start("");
    for (name, picture) in [
        ("keel", "the Keel path against the guarantee"),
        ("cte", "Surplus by year"),
        ("alternative", "From cash value to reserve"),
        ("fair-value", "95% confidence"),
    ] {
        let job = service.submit(&example(name));
        service.ended(&job);
        let report = service.get(&format!("{job}/report")).text();
        [
            "Scope and control totals",
            "Method",
            "Assumptions",
            "Scenarios",
            "Results",
            "Warnings",
            "Certification",
            "<svg",
            picture,
        ]
        .iter()
        .for_each(|part| assert_has(&report, part));
        assert!(
            ["<script", "src=", "href=", "url(", "NaN"].iter().all(|outside| !report.contains(outside)),
            "{name}"
        );
    }
}

#[test]
fn users_text_is_escaped_on_every_page() {
    let service = Service::start("");
    let mut job = example_with("keel", json!({"name": MARKUP}));
    job["products"][MARKUP] = job["products"]["GMAB"].clone();
    (job["contracts"][3]["id"], job["contracts"][3]["product"]) = (MARKUP.into(), MARKUP.into());
    let [first, second] = [example("keel"), job]
        .map(|job| service.ended(&service.submit(&job))["id"].as_str().unwrap().to_owned());
    let text = "%3Cimg+src%3Dx+onerror%3Dalert(1)%3E";
    for path in [
        format!("/v1/jobs/{second}/report"),
        format!("/ui/jobs?name={text}"),
        format!("/ui/jobs/{second}"),
        format!("/ui/jobs/{first}/contracts?search={text}"),
        format!("/ui/jobs/{second}/contract?contract={text}"),
        format!("/ui/jobs/{second}/compare?from={first}"),
    ] {
        let page = service.get(&path);
        assert!(page.text().contains("&lt;img") && !page.text().contains("<img"), "{path}: {}", page.text());
        assert_has(page.header("content-security-policy"), "default-src 'none'");
    }
    assert_has(service.get("/").header("content-security-policy"), "script-src 'self';");
}

#[test]
fn the_pages_obey_the_role() {
    let service = Service::start("");
    let id = service.ended(&service.submit(&example("keel")))["id"].as_str().unwrap().to_owned();
    let [viewer, auditor] =
        ["viewer", "auditor"].map(|role| service.with_key(&service.database.create_key(role)));
    let job = format!("/ui/jobs/{id}");
    let [seen, audited] = [&viewer, &auditor].map(|client| client.get(&job).text());
    assert!(seen.contains("Living benefit reserve") && !seen.contains("A-4") && !seen.contains("archive"));
    assert!(
        audited.contains("A-4")
            && audited.contains("archive")
            && !auditor.get("/ui/me").text().contains("New job")
    );
    for path in [
        format!("{job}/contracts"),
        format!("{job}/contract?contract=A-1"),
        format!("{job}/compare?from={id}"),
    ] {
        assert_eq!(
            [&*service, &viewer, &auditor].map(|client| client.get(&path).status),
            [401, 403, 200],
            "{path}"
        );
    }
    assert_eq!(
        ["/", "/ui/me", "/ui/jobs", &job, "/ui/new"].map(|path| service.get(path).status),
        [200, 401, 401, 401, 401]
    );
}

#[test]
fn a_contract_is_found_on_any_page_of_a_long_block() {
    let service = Service::start("");
    // More pages than one query reads.
    let inforce = service.upload("/v1/inforce", Folder::new().run("sample --contracts 9001", 0));
    let scenarios = json!({"generator": "academy", "count": 16, "years": 1});
    // `cte` has no contract rows, so its contracts stand in for them.
    let [_, cte] = ["keel", "cte"].map(|name| {
        let job = example_with(name, json!({"contracts": null, "inforce": inforce, "scenarios": scenarios}));
        let route = service.submit(&job);
        service.ended(&route);
        let page = |part: &str| service.get(&(route.replace("/v1/", "/ui/") + part)).text();
        assert_has(page(""), "1 to 15 of 9,001");
        for (query, caption, first, last) in [
            ("first=7990", "7,991 to 8,005 of 9,001", 7991, 8005),
            ("first=9000", "9,001 to 9,001 of 9,001", 9001, 9001),
            ("search=000080&first=90", "91 to 105 of 111", 8079, 8093),
        ] {
            let table = page(&format!("/contracts?{query}"));
            assert_has(&table, caption);
            let shown = [first - 1, first, last, last + 1].map(|id| table.contains(&format!(">{id:08}<")));
            assert_eq!(shown, [false, true, true, false], "{name}: {query}");
        }
        assert_has(page("/contract?contract=00009001"), "Contract 00009001");
        route
    });
    assert_eq!(service.get(&format!("{cte}/trace?contract=00009001")).json(200)["contract"], "00009001");
    assert_has(service.get(&format!("{cte}/trace?contract=00009002")).json(404), "no contract `00009002`");
}
