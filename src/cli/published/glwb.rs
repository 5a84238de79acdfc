//! Section VI and Appendix E: the present value of the GLWB's claims.

use serde_json::{Value, json};

use super::annuity::{self, CELLS, MIXES};
use super::comparison::Comparison;
use super::markets::Market;
use super::runner::{Runner, number};
use crate::error::Result;

/// The tables do not say, but Table VI.1's settlement of 28,204 is a man's annuity to the dollar.
const SEX: &str = "male";

/// By market, mix and cell.
const CLAIMS: [[[u16; 9]; 3]; 3] = [
    [
        [2897, 2259, 1511, 2717, 1800, 1126, 1607, 816, 512],
        [2257, 1751, 1125, 2162, 1400, 861, 1266, 626, 388],
        [1396, 1068, 633, 1391, 873, 512, 810, 381, 234],
    ],
    [
        [2776, 2113, 1437, 2609, 1649, 1096, 1518, 716, 503],
        [2185, 1661, 1067, 2093, 1304, 833, 1202, 557, 380],
        [1500, 1138, 661, 1495, 919, 545, 849, 386, 249],
    ],
    [
        [490, 297, 236, 567, 280, 230, 366, 126, 113],
        [415, 250, 193, 528, 248, 198, 327, 112, 100],
        [334, 208, 141, 455, 213, 160, 286, 98, 83],
    ],
];

pub(super) fn claims(runner: &Runner) -> Result<Vec<Comparison>> {
    Market::ALL.into_iter().zip(CLAIMS).map(|(market, claims)| claims_on(runner, market, claims)).collect()
}

fn claims_on(runner: &Runner, market: Market, published: [[u16; 9]; 3]) -> Result<Comparison> {
    let cells = || MIXES.iter().flat_map(|(mix, _)| CELLS.map(|(age, deferral, _)| (*mix, age, deferral)));
    let contracts = cells().map(|(mix, age, deferral)| annuity::contract(SEX, age, deferral, mix)).collect();
    let result = runner.value(&format!("glwb-{}", market.name()), job(runner, market, contracts))?;
    let mut table = Comparison::new(format!(
        "Appendix E: GLWB claims on {} scenarios, by mix and issue age + years deferred",
        market.name()
    ));
    for (row, ((mix, age, deferral), published)) in cells().zip(published.as_flattened()).enumerate() {
        let ours = number(&result, &format!("/contracts/{row}/pv_living_claims"))?;
        table.add(format!("{mix}, {age}+{deferral}"), f64::from(*published), ours, 0);
    }
    Ok(table)
}

pub(super) fn dynamic_lapse(runner: &Runner) -> Result<Vec<Comparison>> {
    let dynamic = job(runner, Market::Consistent, vec![annuity::contract(SEX, 65, 10, MIXES[0].0)]);
    let mut fixed = dynamic.clone();
    fixed["assumptions"]["lapse"] = json!({"rates": dynamic["assumptions"]["lapse"]["rates"]});
    let claims = |name, job| number(&runner.value(name, job)?, "/summary/pv_living_claims");
    let (with, without) = (claims("glwb-dynamic-lapse", dynamic)?, claims("glwb-fixed-lapse", fixed)?);
    let mut table =
        Comparison::new("Section VI: dynamic lapse, on market-consistent scenarios, aggressive, 65+10");
    table.add("claims with it", 1800.0, with, 0);
    table.add("claims without it", 1037.0, without, 0);
    table.add("fall, in percent", 42.4, 100.0 * (1.0 - without / with), 1);
    Ok(vec![table])
}

fn job(runner: &Runner, market: Market, contracts: Vec<Value>) -> Value {
    let mut job = annuity::job();
    job["method"] = json!("fair_value");
    job["options"] = market.options();
    job["contracts"] = contracts.into();
    job["scenarios"] = market.equities(runner.scenarios, 45);
    job
}
