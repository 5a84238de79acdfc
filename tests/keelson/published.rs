//! `keelson published`.

use serde_json::Value;

use crate::support::Folder;

/// The paper's figure, Keelson's and their ratio, for each row of the tables whose titles hold `title`.
fn rows(report: &str, title: &str) -> Vec<[f64; 3]> {
    let row = |line: &str| {
        let mut figures = line.split_whitespace().rev().map(|word| word.replace(',', "").parse());
        let [ratio, ours, published] = [(); 3].map(|()| figures.next().unwrap().unwrap_or(f64::NAN));
        [published, ours, ratio]
    };
    let tables = report.split("\n\n").filter(|table| table.lines().next().unwrap().contains(title));
    tables.flat_map(|table| table.lines().skip(2).map(row)).collect()
}

#[test]
fn the_report_holds_the_papers_figures_and_those_of_the_jobs_that_it_keeps() {
    let folder = Folder::new();
    let report = folder.run("published --scenarios 1000 --jobs kept", 0);

    let claims = rows(&report, "Appendix E");
    assert_eq!((claims.len(), claims[0][0], claims[80][0]), (81, 2897.0, 83.0));
    let kept = ["market-consistent", "long-term", "historic"].into_iter().flat_map(|market| {
        let result = folder.run(&format!("run kept/glwb-{market}.json --json"), 0);
        serde_json::from_str::<Value>(&result).unwrap()["contracts"].as_array().unwrap().clone()
    });
    for ([published, ours, ratio], contract) in claims.iter().zip(kept) {
        let value = contract["pv_living_claims"].as_f64().unwrap();
        assert!((ours - value).abs() <= 0.5 && (ratio - value / published).abs() <= 0.0005, "{contract}");
    }

    // The closed form has no sampling error, and both are printed to two places.
    let gmabs = rows(&report, "Table IV.1");
    assert!(gmabs.len() == 6 && gmabs.iter().all(|[published, ours, _]| published == ours), "{gmabs:?}");
    for (title, count) in [("Table II.2", 11), ("Table III.1", 16), ("Table VII.1", 34), ("Table VII.2", 9)] {
        let table = rows(&report, title);
        assert!(table.len() == count && table.iter().all(|[_, ours, _]| ours.is_finite()), "{title}");
    }

    // The two runs share their scenarios, so the fall has little sampling error.
    let [published, ours, _] = rows(&report, "dynamic lapse")[2];
    assert!((ours - published).abs() < 2.0, "{ours}");
}
