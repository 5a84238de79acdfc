//! From the outputs of `vm21`'s passes to its result.

use super::capital::{CapitalBasis, CapitalFigures, Vm21Capital};
use super::reserve::{Bridge, Measure};
use super::result::{Ceded, ReserveParts, Vm21Exhibits, Vm21Summary};
use super::{CTE98, PRESCRIBED, RESERVE_LEVEL, Vm21};
use crate::block::{BlockExhibits, Cover, LevelRow, Tail, View, allocate};
use crate::fault::Faults;
use crate::method::cte::{SensitivityRow, sensitivity_label};
use crate::pass::{Finished, LastRows, Method, Outputs, RowKind};
use crate::warning::Warnings;

impl Method for Vm21 {
    type Summary = Vm21Summary;
    type Exhibits = Vm21Exhibits;

    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<Vm21Summary, Vm21Exhibits>, Faults> {
        let routes = outputs.take(&self.routes)?;
        let company = outputs.take(&self.company)?;
        let prescribed = outputs.take(&self.prescribed)?;
        let shares = outputs.take(&self.shares)?.output;
        let factored = outputs.take_if_any(&self.factored)?.map(|merged| merged.output).unwrap_or_default();

        let (company, mut strategies) =
            Measure::on_binding_strategy(&company.pass, &company.output, self.error_factor)?;
        let prescribed = Measure { run: &prescribed.pass, projected: &prescribed.output, ..company };
        let net = company.parts(Ceded::Net, &prescribed, factored.sums.floored_reserve())?;
        let gross = company.parts(Ceded::Gross, &prescribed, factored.gross_reserve())?;
        let bridge = Bridge {
            cash_value: routes.totals.cash_value,
            uncovered: company.cte(Cover::NONE, RESERVE_LEVEL)?,
            gross: &gross,
            net: &net,
            cover: self.cover,
            factored_cash_value: (!factored.shares.is_empty()).then_some(factored.sums.cash_value),
        };

        let described = self.describe(&company, warnings)?;
        company.projected.block.note_unfinished_in(PRESCRIBED, &prescribed.projected.block, warnings);
        let best_efforts = company.requirements(Ceded::Net.best_efforts())?;
        let tail = LevelRow::of(&best_efforts.amounts, RESERVE_LEVEL);
        tail.advise(best_efforts.amounts.len(), warnings);
        note_borrowing(&company, warnings)?;
        let capital = self.capital.map(|rule| capital(&rule, &company, &net, warnings)).transpose()?;
        let after_phase_in = self.phase_in_deduction.map(|deduction| net.aggregate_reserve - deduction);
        if after_phase_in.is_some_and(|reserve| reserve < routes.totals.cash_value) {
            warnings.job("phased_below_cash_value", "The phase-in takes the reserve below the cash value.");
        }
        let has_guard_rail = strategies.len() > 1;
        let summary = Vm21Summary {
            aggregate_reserve: net.aggregate_reserve,
            cash_value: routes.totals.cash_value,
            stochastic_reserve: net.stochastic_reserve,
            additional_standard_projection_amount: net.additional_standard_projection_amount,
            alternative_reserve: net.alternative_reserve,
            best_efforts: net.best_efforts,
            adjusted: net.adjusted,
            prescribed_projection: net.prescribed_projection,
            buffer: net.buffer,
            cte98: company.hedged(Ceded::Net, CTE98)?.stochastic_reserve,
            standard_error: tail.standard_error,
            gross_stochastic_reserve: self.is_covered.then_some(bridge.uncovered),
            tax_reserve: capital.map(|capital| capital.tax_reserve),
            c3_capital: capital.map(|capital| capital.c3_capital),
            total_asset_requirement: capital.map(|capital| capital.total_asset_requirement),
            phase_in_deduction: self.phase_in_deduction,
            reserve_after_phase_in: after_phase_in,
            investment_strategy: has_guard_rail.then_some(company.strategy),
        };

        let projected_reserve = net.stochastic_reserve + net.additional_standard_projection_amount;
        let mut projected_rows = allocate(shares, projected_reserve);
        let mut factored_rows = allocate(factored.shares, net.alternative_reserve);
        let in_order = routes.output.into_iter().filter_map(move |is_by_factors| {
            if is_by_factors { factored_rows.next() } else { projected_rows.next() }
        });
        let by_scenario =
            best_efforts.into_rows_beside(Some(prescribed.requirements(Ceded::Net.adjusted())?));

        let followed = company.projected.decrements.as_ref();
        strategies.retain(|_| has_guard_rail);
        let exhibits = Vm21Exhibits {
            block: described,
            sensitivities: self.sensitivity_rows(&company, net.stochastic_reserve, outputs, warnings)?,
            decrements: followed
                .map(|all| all.rows(company.projected.block.totals.count))
                .unwrap_or_default(),
            reserve_bridge: bridge.steps(),
            reserve_parts: vec![net, gross],
            investment_strategies: strategies,
        };
        Ok(Finished {
            summary,
            exhibits,
            rows: vec![LastRows::of(RowKind::Contracts, in_order), by_scenario],
        })
    }
}

impl Vm21 {
    fn describe(&self, company: &Measure, warnings: &mut Warnings) -> Result<BlockExhibits, Faults> {
        let projected = company.projected;
        let mut exhibits = projected.block.exhibits(View { cover: self.cover, ..View::default() }, warnings);
        if company.run.iterations.is_some() && exhibits.surplus_by_year.is_some() {
            exhibits.surplus_by_year =
                Some(projected.solutions.surplus_by_year(company.strategy, self.cover)?);
        }
        Ok(exhibits)
    }

    /// Each is on the investment strategy of the job itself, whose stochastic reserve is `base`.
    fn sensitivity_rows(
        &self,
        company: &Measure,
        base: f64,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Vec<SensitivityRow>, Faults> {
        let mut rows = Vec::new();
        for (name, pass) in &self.sensitivities {
            if !outputs.has(pass) {
                break;
            }
            let merged = outputs.take(pass)?;
            company.projected.block.note_unfinished_in(
                &sensitivity_label(name),
                &merged.output.block,
                warnings,
            );
            let changed = Measure { run: &merged.pass, projected: &merged.output, ..*company };
            let reserve = changed.hedged(Ceded::Net, RESERVE_LEVEL)?.stochastic_reserve;
            let cte = reserve - changed.cash_value();
            rows.push(SensitivityRow {
                name: name.clone(),
                cash_value: changed.cash_value(),
                cte,
                change: cte - (base - company.cash_value()),
                stochastic_reserve: Some(reserve),
            });
        }
        Ok(rows)
    }
}

fn capital(
    rule: &Vm21Capital,
    company: &Measure,
    net: &ReserveParts,
    warnings: &mut Warnings,
) -> Result<CapitalFigures, Faults> {
    let requirements = company.requirements(Ceded::Net.best_efforts())?.amounts;
    LevelRow::of(&requirements, rule.level).advise_on("the CTE behind capital", requirements.len(), warnings);
    Ok(rule.figures(&CapitalBasis {
        cash_value: company.cash_value(),
        stochastic_reserve: net.stochastic_reserve,
        additional_amount: net.additional_standard_projection_amount,
        at_level: company.hedged(Ceded::Net, rule.level)?.stochastic_reserve,
    }))
}

/// Warns if the general account opens in debt on most of the tail.
fn note_borrowing(company: &Measure, warnings: &mut Warnings) -> Result<(), Faults> {
    let Some(account) = company.run.iterations.as_ref().map(|all| &all.account) else { return Ok(()) };
    let opening = company.projected.block.opening_general_account();
    let unfloored = company.unfloored(Ceded::Net.best_efforts())?.amounts;
    let borrows = |amount: &f64| f64::from(account.opening_cash(opening, amount + account.pimr) < 0.0);
    let borrowing: Vec<f64> = unfloored.iter().map(borrows).collect();
    if Tail::of(&unfloored, RESERVE_LEVEL).mean(&borrowing) > 0.5 {
        warnings.job(
            "opens_on_borrowed_money",
            "On most of the tail the general account's cash is below 0 on the valuation date, so any starting bonds are held on borrowed money. Give no more bonds than the reserve less the separate account.",
        );
    }
    Ok(())
}
