//! Integrated CARVM reserves, with living benefits valued on the Keel path.

mod options;
mod paths;
mod streams;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::contract::{Basis, Inspection, Living, Policy};
use crate::fault::Faults;
use crate::pass::{
    Admission, ByContract, Credit, Finished, Method, MethodInfo, Outputs, PassContext, PassId, RowKind,
    Schedule, Sums, Taken, Work, not_admitted,
};
use crate::warning::Warnings;

pub(crate) use self::options::{KeelOptions, ValuationRate};
pub(super) use self::streams::{Riders, Stream, Streams};

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Keel reserve",
    description: "Integrated CARVM. Each contract's reserve is the greatest present value of its benefit \
        streams, with deaths and no lapses. The account grows at the valuation rate, and the \
        guarantees are set against the Keel path: each fund's growth at a low percentile of a \
        lognormal distribution.",
    headline: "reserve",
    contract_figure: Some("reserve"),
    renamed_in_rows: &[],
    rows: &[RowKind::Contracts],
    reads_scenarios: false,
    makes: None,
    values_contracts: true,
    values_options: false,
    has_tail_error: false,
    credit: Credit::Nothing,
};

/// The figures of `keel`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct KeelReserves {
    /// The greatest present value of benefits, with or without the riders.
    #[schema(example = 740.9)]
    pub(super) reserve: f64,
    /// The part that the living benefit adds.
    #[schema(example = 61.3)]
    pub(super) living_benefit_reserve: f64,
    /// The part that the death benefit adds.
    #[schema(example = 0.0)]
    death_benefit_reserve: f64,
}

impl Sums for KeelReserves {
    fn add(&mut self, more: &Self) {
        self.reserve += more.reserve;
        self.living_benefit_reserve += more.living_benefit_reserve;
        self.death_benefit_reserve += more.death_benefit_reserve;
    }
}

/// One contract under `keel`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct KeelRow {
    /// The contract's id.
    #[schema(example = "A-1")]
    id: String,
    #[serde(flatten)]
    reserves: KeelReserves,
    /// When the stream with the greatest present value ends, with both riders.
    #[schema(example = 5.0)]
    greatest_at_years: f64,
    /// False for a living benefit with a ratchet, which the Keel path does not serve.
    #[schema(example = true)]
    safe_harbor: bool,
    /// With `detail`: the stream that ends at each candidate date, with both riders.
    #[serde(skip_serializing_if = "Option::is_none")]
    streams: Option<Vec<Stream>>,
}

pub(crate) fn schedule(options: &KeelOptions, schedule: &mut Schedule) -> KeelMethod {
    KeelMethod(schedule.main(Taken::All, |context| Keel::resolve(options, context)))
}

pub(crate) struct KeelMethod(PassId<Keel>);

impl Method for KeelMethod {
    type Summary = KeelReserves;
    type Exhibits = ();

    fn finish(&self, outputs: &mut Outputs, _: &mut Warnings) -> Result<Finished<KeelReserves>, Faults> {
        Ok(Finished::of(outputs.take(&self.0)?.output))
    }
}

pub(super) struct Keel {
    options: KeelOptions,
    quantile: f64,
}

impl Keel {
    pub(super) fn resolve(options: &KeelOptions, context: &mut PassContext) -> Self {
        if let Some(rates) = &options.valuation_rate {
            rates.check(context.faults);
        }
        Self { quantile: options.quantile(), options: options.clone() }
    }

    pub(super) fn streams<'a>(&self, policy: &'a Policy, basis: &'a Basis) -> Result<Streams<'a>, Faults> {
        let rate = self.options.valuation_rate.as_ref().and_then(|rates| rates.of(policy));
        let rate = rate.ok_or_else(|| not_admitted(policy, "valuation rate"))?;
        let mut streams = Streams::new(policy, basis, rate, self.quantile);
        streams.weighs_withdrawals = self.options.weighs_withdrawals();
        Ok(streams)
    }

    fn row_of(&self, policy: &Policy, basis: &Basis, shows_detail: bool) -> Result<KeelRow, Faults> {
        let mut streams = shows_detail.then(Vec::new);
        let valued = self.streams(policy, basis)?.reserves(streams.as_mut())?;
        Ok(KeelRow {
            id: policy.id.to_owned(),
            reserves: valued.reserves,
            greatest_at_years: valued.greatest_at_years,
            safe_harbor: is_in_safe_harbor(policy),
            streams,
        })
    }
}

pub(super) fn is_in_safe_harbor(policy: &Policy) -> bool {
    !policy.living.is_some_and(|living| living.guarantee().has_ratchet)
}

impl Admission for Keel {
    type Pass = Self;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        ValuationRate::admit(self.options.valuation_rate.as_ref(), policy, "keel", at);
        if matches!(policy.living, Some(Living::Withdrawals { .. })) {
            at.fault("/product", "has a GLWB or a GMWB, for which keel has no rule; use cte");
        }
        for holding in &policy.holdings {
            let fund = &basis.funds[holding.fund];
            if fund.rate.is_none() && fund.keel.is_none() && (fund.ag34.is_none() || policy.living.is_some())
            {
                let detail = "is required by keel; ag34 will do only where there is no living benefit";
                at.faults.at(basis.fund_pointer(holding.fund) + "/keel", detail);
            }
        }
        if !is_in_safe_harbor(policy) {
            at.warn(
                "outside_safe_harbor",
                "A living benefit with a ratchet is path dependent, and so outside the Keel safe harbor.",
            );
        }
        0
    }

    fn into_pass(self) -> Option<Self> {
        Some(self)
    }
}

impl ByContract for Keel {
    type Sums = KeelReserves;
    type Row = KeelRow;

    fn contracts_per_chunk(&self) -> usize {
        if self.options.shows_detail() { 1000 } else { 20_000 }
    }

    fn row(&self, policy: &Policy, basis: &Basis, sums: &mut KeelReserves) -> Result<KeelRow, Faults> {
        let row = self.row_of(policy, basis, self.options.shows_detail())?;
        sums.add(&row.reserves);
        Ok(row)
    }

    fn working(&self, work: &Work) -> Result<Option<serde_json::Value>, Faults> {
        let row = work.policies.first().map(|policy| self.row_of(policy, work.basis, true)).transpose()?;
        Ok(row.map(|row| serde_json::json!(row)))
    }
}
