//! What the signing actuary must know: each choice made where the Valuation Manual is open, and all that is not modelled.

use maud::{Markup, html};
use serde_json::Value;

use crate::error::Result;
use crate::jobs::run::Run;
use crate::report::parts::items;

/// What the projected contracts have among them.
#[derive(Default)]
struct Features {
    joint_lives: bool,
    /// On a contract that has no withdrawal benefit, or one that may be spent.
    automatic_withdrawals: bool,
    death_benefits: bool,
    rollups: bool,
    /// A GLWB or a GMWB.
    withdrawal_benefits: bool,
    withdrawal_and_death_benefits: bool,
    gmwbs: bool,
    gmibs: bool,
}

/// Whether it applies, its subject, and what there is to say.
type Point = (bool, &'static str, &'static str);

impl Features {
    fn of(run: &Run) -> Result<Self> {
        let by_factors = items(&run.job["options"]["alternative_products"]);
        let mut found = Self::default();
        run.each_contract(|contract| {
            if by_factors.iter().any(|name| *name == contract.product) {
                return;
            }
            let product = &run.job["products"][&contract.product];
            let death = &product["death_benefit"];
            let living = &product["living_benefit"];
            let has_withdrawals = living["type"] == "glwb" || living["type"] == "gmwb";
            let rolls_up = |own: Option<f64>, rider: &Value| {
                own.or(rider["rollup_rate"].as_f64()).is_some_and(|rate| rate > 0.0)
            };
            found.joint_lives |= contract.joint_sex.is_some();
            found.automatic_withdrawals |=
                contract.automatic_withdrawal.is_some_and(|amount| amount > 0.0) && living["type"] != "glwb";
            found.death_benefits |= death.is_object();
            found.rollups |=
                rolls_up(contract.death_rollup_rate, death) || rolls_up(contract.living_rollup_rate, living);
            found.withdrawal_benefits |= has_withdrawals;
            found.withdrawal_and_death_benefits |= has_withdrawals && death.is_object();
            found.gmwbs |= living["type"] == "gmwb";
            found.gmibs |= living["type"] == "gmib";
        })?;
        Ok(found)
    }
}

pub(crate) fn disclosures(run: &Run) -> Result<Markup> {
    let features = Features::of(run)?;
    let standard = &run.job["options"]["standard_projection"];
    let mut choices = general_choices(&run.job, &features);
    if standard.is_object() {
        choices.extend(standard_choices(standard, &features));
    }
    let list = |points: Vec<Point>| {
        html! {
            dl.points { @for (_, subject, text) in points.into_iter().filter(|(applies, ..)| *applies) { div { dt { (subject) } dd { (text) } } } }
        }
    };
    Ok(html! {
        p { "Section numbers are those of VM-21 in the Valuation Manual of 1 January 2026. Only the choices that bear on this job are listed." }
        h3 { "Choices made where the Manual is open, or is simplified" }
        (list(choices))
        h3 { "Not modelled" }
        (list(not_modelled(&run.job)))
    })
}

fn general_choices(job: &Value, features: &Features) -> Vec<Point> {
    let options = &job["options"];
    let has_assets = job["assets"].is_object();
    vec![
        (
            true,
            "Allocation",
            "A contract's share of the reserve above cash value goes by its own CTE 70, valued alone at the one-year Treasury rate, with no reinsurance, hedges or assets.",
        ),
        (
            features.joint_lives,
            "Joint lives",
            "A contract on two lives ends at the second death. Both are taken as alive at the start of the current policy year, and every age in a product's rules is the first life's.",
        ),
        (
            has_assets,
            "Bonds (4.D)",
            "Bonds pay once a year and are never sold: a shortfall is borrowed instead. Defaults are a yearly charge on income, and never lower a book value.",
        ),
        (
            !items(&job["assets"]["bonds"]).is_empty(),
            "Starting bonds (4.D)",
            "Each bears one level default cost for life. Keelson does not grade it, so it must already include VM-20's adjustments.",
        ),
        (
            job["assets"]["reinvestment"][0]["guard_rail"].is_object(),
            "Guard rail (4.D)",
            "It keeps the company's shares and terms, with other spreads and default costs, which also set the least cost of borrowing. The strategy with the greater net stochastic reserve serves for every figure, gross ones and sensitivities too.",
        ),
        (
            options["capital"].is_object(),
            "Capital",
            "The formula and its default constants are from second-hand accounts of the 2024 RBC instructions (LR027). What changed for 2026 was not confirmed. It rests on the reserve before any phase-in.",
        ),
        (
            options["capital"].is_object() && options["capital"]["tax_reserve"].is_null(),
            "Tax reserve",
            "It is the cash value plus 92.81% of the reserve above that, for the block as a whole and not contract by contract.",
        ),
        (
            options["phase_in"].is_object(),
            "Phase-in (2.C)",
            "The amount is the company's own, and runs off by whole months. The contracts' allocations are before it.",
        ),
    ]
}

fn standard_choices(standard: &Value, features: &Features) -> Vec<Point> {
    vec![
        (
            true,
            "Prescribed expenses",
            "A contract whose account is empty bears them for as long as it is in force.",
        ),
        (
            standard["administered"] == false,
            "Contracts administered by others",
            "They bear the lower amount a contract, and nothing on their account value.",
        ),
        (
            features.death_benefits && features.rollups,
            "Prescribed mortality",
            "For a man of 91 with a roll-up death benefit the factor is 113%, as the Manual prints it, though its neighbours suggest 116%.",
        ),
        (
            features.automatic_withdrawals,
            "Automatic withdrawals (6.C.4)",
            "With no withdrawal benefit in force, the dollars elected become a fixed share of the account, by its value on the valuation date. An empty account withdraws nothing.",
        ),
        (
            features.withdrawal_benefits,
            "Withdrawal history (6.C.4.l)",
            "A withdrawal benefit counts as begun once the contract's own withdrawal age has been reached. Past withdrawals are not read.",
        ),
        (
            features.withdrawal_benefits,
            "Cohorts (6.C.5)",
            "Their weights are worked out for every age up to 120, however long the scenarios are. No weight is moved to an age below the first payout band.",
        ),
        (
            features.withdrawal_benefits && standard["cohorts"] == "sampled",
            "Sampled cohorts (6.C.5.k)",
            "Each contract is projected in one cohort, drawn by the weights from its id and the seed. The standard error does not include that draw.",
        ),
        (
            features.withdrawal_benefits,
            "Empty before withdrawals (6.C.10.a)",
            "A cohort whose account runs out before it begins ends on the next anniversary, and claims the value of its payments at the job's annuity rate.",
        ),
        (
            features.withdrawal_and_death_benefits,
            "Death benefit with no account (6.C.10.c)",
            "It stays in force, until a spent GMWB or the claim of an empty cohort ends the contract.",
        ),
        (
            features.rollups,
            "Roll-ups in a guarantee's value (6.C.3)",
            "Future growth is that of the base on the valuation date with no withdrawals, whatever the cohort. So a cap binds when it would on that path.",
        ),
        (
            features.death_benefits,
            "A death benefit's value (6.C.3)",
            "It is the greater of the roll-up's value and the ratchet's, each as a whole, and not month by month.",
        ),
        (
            features.gmwbs,
            "A GMWB's value (6.C.3)",
            "Its payments are valued as certain, with no allowance for deaths.",
        ),
        (
            features.gmibs,
            "A GMIB with no account (6.C.7.e)",
            "It annuitizes on the next anniversary, where the Manual has that happen at once.",
        ),
    ]
}

fn not_modelled(job: &Value) -> Vec<Point> {
    let is_standard = job["options"]["standard_projection"].is_object();
    let has_assets = job["assets"].is_object();
    vec![
        (
            !is_standard,
            "The Manual's prescribed assumptions",
            "The standard projection ran on assumptions given in the job, and not on those of section 6.C.",
        ),
        (
            !has_assets,
            "The company's assets",
            "The general account earns and borrows at the one-year Treasury rate, with no starting bonds, spreads, defaults or interest maintenance reserve.",
        ),
        (
            has_assets,
            "Other assets",
            "Every asset of the general account is a fixed-rate bond that is repaid at its term, with no calls, prepayments or change of rating.",
        ),
        (
            true,
            "Required minimum distributions",
            "No withdrawal is raised to meet them. The Manual leaves them optional.",
        ),
        (true, "403(b) contracts", "They have no rules of their own here, and are valued as any others are."),
        (true, "Index-linked contracts", "There are no caps, floors or buffers on a fund's return."),
        (
            is_standard,
            "Hybrid GMIBs",
            "A GMIB with a roll-up that withdrawals lower dollar for dollar is refused while it is in force, so none is in these figures.",
        ),
        (
            true,
            "Premiums and transfers",
            "No premium is paid after the valuation date, no money moves between funds, and a fixed fund credits one rate throughout.",
        ),
        (
            job["hedges"].is_object(),
            "Other hedges",
            "Hedges are European puts at a fixed volatility, and one simple trading rule. It does not follow the guarantees' own Greeks, and E is the company's figure.",
        ),
        (
            job["reinsurance"].is_object(),
            "Other reinsurance",
            "The treaty is a quota share of the guarantees' claims, with caps. It is never recaptured, and the reinsurer always pays.",
        ),
        (
            true,
            "Margins",
            "The company's assumptions are used as they are given, so they must already be prudent estimates.",
        ),
    ]
}
