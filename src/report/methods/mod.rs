//! What each method adds to the report and to the dashboard.

mod alternative;
mod calibration;
mod cte;
mod keel;
mod keel_family;
mod options;

use maud::{Markup, html};
use serde_json::Value;

use super::parts::{self, items, number};
use super::words::grouped;
use crate::error::Result;
use crate::jobs::run::Run;

pub(crate) struct Method {
    name: &'static str,
    pub(crate) title: &'static str,
    pub(super) about: &'static str,
    /// The summary's chief figure.
    pub(crate) headline: &'static str,
    /// What makes a contract large.
    pub(crate) contract_figure: &'static str,
    pub(super) has_scenarios: bool,
    section: fn(&Run) -> Result<Markup>,
}

const METHODS: [Method; 15] = [
    Method {
        name: "keel",
        title: "Keel reserve",
        about: "Integrated CARVM. Each contract's reserve is the greatest present value of its benefit streams, with deaths and no lapses. \
            The account grows at the valuation rate, and the guarantees are set against the Keel path: each fund's growth at a low percentile of a lognormal distribution.",
        headline: "reserve",
        contract_figure: "reserve",
        has_scenarios: false,
        section: keel::section,
    },
    Method {
        name: "cte",
        title: "Stochastic capital and reserve",
        about: "The block is projected monthly on each scenario, from assets equal to its cash value. A scenario's requirement is its greatest present value of \
            deficiency at any year's end, and never less than zero. The conditional tail expectation (CTE) is the mean of the largest requirements.",
        headline: "cte",
        contract_figure: "allocation",
        has_scenarios: true,
        section: cte::section,
    },
    Method {
        name: "alternative",
        title: "Alternative Methodology reserve",
        about: "VM-21's Alternative Methodology. Each contract's reserve is its cash value, plus CA for surrender charges not yet amortised and FE for fixed expenses, \
            both scaled by R, plus GC, the cost of its guarantee less its margins, read from a table of factors. The block's reserve is at least its cash value.",
        headline: "reserve",
        contract_figure: "reserve",
        has_scenarios: false,
        section: alternative::section,
    },
    Method {
        name: "fair_value",
        title: "Fair value of the riders",
        about: "Each contract is projected monthly on each scenario. The value is the mean present value of claims less that of rider charges, discounted along each scenario. \
            For universal life they are the death benefits and the premiums once the account is empty.",
        headline: "value",
        contract_figure: "value",
        has_scenarios: true,
        section: options::fair_value,
    },
    Method {
        name: "factor_table",
        title: "GC factor table",
        about: "Each node of the Alternative Methodology's grid is one standard contract, projected monthly. Its cost and margin factors are means over the tail of the scenarios.",
        headline: "nodes",
        contract_figure: "",
        has_scenarios: true,
        section: |_| Ok(html! {}),
    },
    Method {
        name: "vm21",
        title: "VM-21 aggregate reserve",
        about: "The stochastic reserve is CTE 70 of the projected contracts, with a hedging strategy's gain cut by the error factor E. A second projection on the prescribed assumptions \
            gives the additional standard projection amount. The Alternative Methodology reserve of the products so marked is added to both.",
        headline: "aggregate_reserve",
        contract_figure: "allocation",
        has_scenarios: true,
        section: cte::vm21,
    },
    Method {
        name: "benchmark",
        title: "Keel against the stochastic benchmark",
        about: "The living benefit's solved-for reserve is worked out on each scenario, as it is on the Keel path. The Keel percentile is the share of scenarios whose reserve is no more than Keel's.",
        headline: "keel_percentile",
        contract_figure: "keel_reserve",
        has_scenarios: true,
        section: keel_family::benchmark,
    },
    Method {
        name: "keel_capital",
        title: "Keel capital",
        about: "The integrated reserve is worked out with every fund at its 1st, 5th and 10th percentile. Capital is the mean of the three less the reserve, and never less than zero.",
        headline: "rbc",
        contract_figure: "total_asset_requirement",
        has_scenarios: false,
        section: keel_family::capital,
    },
    Method {
        name: "retrospective",
        title: "Retrospective reserve",
        about: "The living benefits' reserve is the charges taken for them so far, less any release. Where asked, it is at least their part of the Keel reserve, \
            and is tested against what they need beyond their future charges on a set of scenarios.",
        headline: "reserve",
        contract_figure: "retrospective_reserve",
        has_scenarios: true,
        section: keel_family::retrospective,
    },
    Method {
        name: "keel_fit",
        title: "Keel parameters",
        about: "The mean and standard deviation of a fund's monthly log returns, made yearly. The history is then held against the Keel path that they give.",
        headline: "mu",
        contract_figure: "",
        has_scenarios: false,
        section: keel_family::fit,
    },
    Method {
        name: "scenario_set",
        title: "Scenario set",
        about: "The scenarios are saved in the Academy's layout. A subset takes the middle scenario of each of equal strata, ranked by significance.",
        headline: "saved",
        contract_figure: "",
        has_scenarios: true,
        section: |run| Ok(html! { (calibration::section(run)) (options::market_tests(run)) }),
    },
    Method {
        name: "greeks",
        title: "Greeks of the embedded options",
        about: "Each contract is valued again on the same draws with the indices, the curve or the volatilities moved up and down. Delta and gamma are for a move of 1%, \
            rho and convexity for 0.1 of a point, and vega for 1 point. Theta is a month's change in a still market, made yearly.",
        headline: "value",
        contract_figure: "value",
        has_scenarios: true,
        section: options::greeks,
    },
    Method {
        name: "attribution",
        title: "Attribution of the change in value",
        about: "The opening Greeks, times the market's moves, give equity, rates and volatility. Time is the change from ageing alone, and behaviour is the gap between \
            the closing records and the opening ones carried forward. What the Greeks miss is left unexplained.",
        headline: "closing_value",
        contract_figure: "closing_value",
        has_scenarios: true,
        section: options::attribution,
    },
    Method {
        name: "longitudinal",
        title: "Value and Greeks along a path",
        about: "The contracts age along one outer path. At each year they are valued, with their Greeks, on a risk-neutral market whose curve has moved as that path's rates have.",
        headline: "value",
        contract_figure: "",
        has_scenarios: true,
        section: options::longitudinal,
    },
    Method {
        name: "pricing",
        title: "Nested pricing",
        about: "The contracts age along each real-world path. The reserve at each year's end is the cash value plus, unless the job says otherwise, the option's value from a risk-neutral \
            inner valuation. The profit margin is pre-tax profit over premiums, both discounted along the path. No hedge is held.",
        headline: "pv_profit",
        contract_figure: "pv_claims",
        has_scenarios: true,
        section: options::pricing,
    },
];

impl Method {
    pub(crate) fn named(name: &str) -> &'static Self {
        METHODS.iter().find(|method| method.name == name).unwrap_or(&METHODS[0])
    }

    pub(crate) fn of(run: &Run) -> &'static Self {
        Self::named(run.job["method"].as_str().unwrap_or_default())
    }

    /// Its pictures and tables for the block as a whole. They name no contract.
    pub(crate) fn section(&self, run: &Run) -> Result<Markup> {
        (self.section)(run)
    }
}

/// The working behind one contract's row, where the method has any.
pub(crate) fn working(row: &Value) -> Markup {
    html! {
        @if row["streams"].is_array() { (keel::working(row)) }
        (parts::table(&format!("The nodes behind contract {}", row["id"].as_str().unwrap_or_default()), &alternative::nodes(items(&row["nodes"]))))
    }
}

fn figure(run: &Run, name: &str) -> f64 {
    number(&run.result["summary"][name])
}

fn sampling_error(what: &str, estimate: f64, standard_error: f64) -> Markup {
    let [error, low, high] =
        [standard_error, estimate - 1.96 * standard_error, estimate + 1.96 * standard_error]
            .map(|amount| grouped(amount, 0));
    html! { p { (what) " has a sampling error of " (error) ", so its 95% confidence interval is " (low) " to " (high) "." } }
}
