//! Rounds, on a pass that goes on for as long as its earlier rounds tell it to.

use std::ops::Range;

use indexmap::IndexMap;
use serde_json::json;

use super::*;
use crate::contract::{Assumptions, BasisInputs, Contract, MethodRules, Product};
use crate::uploads::Uploads;

const ACCOUNT_VALUES: [f64; 8] = [10.0, 20.0, 5.0, 5.0, 1.0, 2.0, 30.0, 4.0];

/// Closes in on a contract: each round halves the richer half of the round before.
struct Halving {
    most_later_chunks: usize,
}

#[derive(Default)]
struct Halves {
    /// The contracts of each half in hand, and the account values that have come for them.
    ranges: Vec<Range<usize>>,
    values: Vec<f64>,
    found: Option<usize>,
}

fn account_value(policies: &[Policy]) -> f64 {
    policies.iter().map(|policy| policy.account_value).sum()
}

impl Pass for Halving {
    type Part = f64;
    type Output = Halves;

    fn layout(&self, _: Workload) -> Layout {
        Layout::Contracts(4)
    }

    fn value(&self, work: &Work) -> Result<f64, Faults> {
        Ok(account_value(work.policies))
    }

    fn start(&self, _: &Totals) -> Halves {
        Halves { ranges: vec![0..4, 4..8], ..Halves::default() }
    }

    fn add(&self, halves: &mut Halves, _: &Chunk, value: f64) -> Result<Rows, Faults> {
        self.add_later(halves, value).map(|()| Rows::default())
    }

    fn later_rounds(&self) -> Option<&dyn AnyRounds<Halves>> {
        Some(self)
    }
}

impl LaterRounds for Halving {
    type Brief = ();
    type LaterPart = f64;

    fn most_later_work(&self, _: Workload) -> LaterWork {
        LaterWork { chunks: self.most_later_chunks, steps: 7 }
    }

    fn plan_round(&self, halves: &mut Halves) -> Result<Vec<Briefed<()>>, Faults> {
        let richer = halves.ranges[usize::from(halves.values[1] > halves.values[0])].clone();
        if richer.len() == 1 {
            halves.found = Some(richer.start);
            return Ok(Vec::new());
        }
        let middle = richer.start.midpoint(richer.end);
        *halves = Halves { ranges: vec![richer.start..middle, middle..richer.end], ..Halves::default() };
        Ok(halves.ranges.iter().map(|range| Briefed { contracts: range.clone(), brief: () }).collect())
    }

    fn value_later(&self, (): (), work: &RoundWork) -> Result<f64, Faults> {
        Ok(account_value(work.policies) * (1.0 + work.basis.market_shock))
    }

    fn add_later(&self, halves: &mut Halves, value: f64) -> Result<(), Faults> {
        halves.values.push(value);
        Ok(())
    }
}

struct Surveyed {
    passes: Passes,
    plan: Plan,
    halving: PassId<Halving>,
    contracts: Vec<Contract>,
}

impl Surveyed {
    /// The halving supports a main pass of one chunk.
    fn new(most_later_chunks: usize) -> Self {
        let basis = BasisInputs {
            method: MethodRules {
                name: "halving",
                values_universal_life: false,
                reads_snapshot_dates: false,
            },
            valuation_date: "2026-12-31".parse().unwrap(),
            products: &IndexMap::from([("P".to_owned(), serde_json::from_str::<Product>("{}").unwrap())]),
            funds: &IndexMap::new(),
            assumptions: &Assumptions::default(),
            overrides: None,
            reinsurance: None,
            market_shock: 0.0,
        };
        let inputs =
            Inputs { basis, scenarios: None, hedges: None, assets: None, uploads: &Uploads::default() };
        let mut schedule = Schedule::new(inputs, Faults::default());
        schedule.main(Taken::All, |_| NoWork::admission());
        let halving = schedule.supporting("the halving", Scope::default(), |_| {
            ReadsNoContracts(Some(Halving { most_later_chunks }))
        });
        let contract = |value: f64| {
            let fields = json!({"id": "A", "product": "P", "sex": "male", "issue_age": 60, "issue_date": "2020-12-31",
                "premium": value, "funds": {"balanced": value}});
            Contract::from_json(&fields.to_string()).unwrap()
        };
        let contracts = Vec::from(ACCOUNT_VALUES.map(contract));
        let mut surveys = schedule.into_surveys();
        for (position, contract) in contracts.iter().enumerate() {
            surveys.supporting[0].add(contract, position);
        }
        let (passes, plan) = surveys.finish().unwrap();
        Self { passes, plan, halving, contracts }
    }

    fn after_first_round(&self) -> Merging<'_> {
        let mut merging = Merging::new(&self.passes, &self.plan);
        for chunk in 0..self.plan.chunks() {
            let contracts = &self.contracts[self.plan.contracts_of(chunk)];
            merging
                .add(&self.passes.value_chunk(&self.plan, chunk, contracts, Cpu::best()).unwrap())
                .unwrap();
        }
        merging
    }

    /// As a worker does: from the chunk's bytes.
    fn value(&self, chunk: &LaterChunk) -> Vec<u8> {
        let chunk = LaterChunk::from_bytes(&chunk.to_bytes().unwrap()).unwrap();
        self.passes.value_later_chunk(&chunk, &self.contracts[chunk.contracts()], Cpu::best()).unwrap()
    }
}

#[test]
fn each_round_is_planned_from_the_one_before() {
    let job = Surveyed::new(4);
    assert_eq!((job.plan.chunks(), job.plan.most_chunks(), job.plan.steps()), (3, 7, 7));
    let mut merging = job.after_first_round();
    // 40 against 37, then 30 against 10, then 10 against 20.
    for expected in [vec![0..2, 2..4], vec![0..1, 1..2], vec![]] {
        let round = merging.next_round().unwrap();
        assert_eq!(round.iter().map(LaterChunk::contracts).collect::<Vec<_>>(), expected);
        for chunk in &round {
            merging.add(&job.value(chunk)).unwrap();
        }
    }
    let (mut outputs, _) = merging.finish().unwrap();
    assert_eq!(outputs.take(&job.halving).unwrap().output.found, Some(1));
}

#[test]
fn a_host_that_merges_again_is_given_the_same_round() {
    let job = Surveyed::new(4);
    assert_eq!(job.after_first_round().next_round().unwrap(), job.after_first_round().next_round().unwrap());
}

#[test]
fn a_round_is_refused_early_past_its_bound_or_without_its_contracts() {
    let job = Surveyed::new(3);
    let mut merging = job.after_first_round();
    let round = merging.next_round().unwrap();
    merging.add(&job.value(&round[0])).unwrap();
    assert!(merging.next_round().unwrap_err().to_string().contains("4 chunks were merged, not 5"));
    merging.add(&job.value(&round[1])).unwrap();
    assert!(merging.next_round().unwrap_err().to_string().contains("more than the 6 chunks"));

    assert!(job.passes.value_later_chunk(&round[0], &[], Cpu::best()).is_err());
    let unfinished = job.after_first_round().finish().err().unwrap();
    assert!(unfinished.to_string().contains("a further round"));
}
