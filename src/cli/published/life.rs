//! Appendix A: universal life with a shadow account. Each cell has terms of its own, and so is a product.

use serde_json::{Map, Value, json};

use super::markets::graded;
use super::runner::DATE;

/// Until the youngest matures.
pub(super) const YEARS: u32 = 76;
pub(super) const EARNED_RATE: f64 = 0.0625;

const SUPER_PREFERRED: Share = ("super preferred", 0.6);
const STANDARD: Share = ("standard", 0.4);
const MALE: Share = ("male", 0.6);
const FEMALE: Share = ("female", 0.4);

/// A name, and its share of sales.
type Share = (&'static str, f64);

struct IssueAge {
    age: u32,
    share: f64,
    lapses: [f64; 8],
    /// Acquisition costs, for each policy and for each 1,000 of face amount.
    costs: (f64, f64),
}

#[rustfmt::skip]
const AGES: [IssueAge; 3] = [
    IssueAge { age: 45, share: 0.25, lapses: [0.1, 0.08, 0.07, 0.06, 0.05, 0.04, 0.03, 0.02], costs: (300.0, 0.7) },
    IssueAge { age: 55, share: 0.4, lapses: [0.09, 0.08, 0.07, 0.06, 0.05, 0.04, 0.03, 0.02], costs: (400.0, 0.9) },
    IssueAge { age: 65, share: 0.35, lapses: [0.08, 0.08, 0.07, 0.06, 0.05, 0.035, 0.025, 0.015], costs: (450.0, 1.1) },
];

pub(super) struct Cell {
    class: Share,
    sex: Share,
    issue: &'static IssueAge,
    /// Deaths as a share of the 2001 VBT, in years 1, 16 and 26.
    deaths: [f64; 3],
    /// Table App A.1 is a level share of the 2001 CSO, times a factor that falls evenly to 1. These are the share,
    /// the first factor and the year that it reaches 1. They give every printed rate.
    shadow_cost: (f64, f64, u32),
    /// Table App A.2 rises evenly from 5%. These are the last year at 5%, the first at the top, and the top.
    shadow_interest: (u32, u32, f64),
    /// The first year's, for each 1,000: the nonforfeiture allowance of 10 plus 125% of the whole life net premium
    /// up to 40, on the ultimate 2001 CSO at 3%.
    surrender_charge: f64,
}

#[rustfmt::skip]
pub(super) static CELLS: [Cell; 12] = [
    Cell { class: SUPER_PREFERRED, sex: MALE, issue: &AGES[0], deaths: [0.46, 0.45, 0.4], shadow_cost: (0.775, 4.25, 14), shadow_interest: (14, 25, 0.144), surrender_charge: 32.22 },
    Cell { class: SUPER_PREFERRED, sex: MALE, issue: &AGES[1], deaths: [0.48, 0.46, 0.45], shadow_cost: (0.825, 3.25, 10), shadow_interest: (8, 19, 0.126), surrender_charge: 44.71 },
    Cell { class: SUPER_PREFERRED, sex: MALE, issue: &AGES[2], deaths: [0.5, 0.48, 0.45], shadow_cost: (0.85, 1.0, 2), shadow_interest: (7, 18, 0.133), surrender_charge: 60.00 },
    Cell { class: SUPER_PREFERRED, sex: FEMALE, issue: &AGES[0], deaths: [0.42, 0.4, 0.38], shadow_cost: (0.75, 4.25, 14), shadow_interest: (14, 25, 0.15), surrender_charge: 29.23 },
    Cell { class: SUPER_PREFERRED, sex: FEMALE, issue: &AGES[1], deaths: [0.45, 0.42, 0.4], shadow_cost: (0.84, 3.25, 10), shadow_interest: (8, 19, 0.149), surrender_charge: 39.29 },
    Cell { class: SUPER_PREFERRED, sex: FEMALE, issue: &AGES[2], deaths: [0.48, 0.45, 0.42], shadow_cost: (0.85, 1.0, 2), shadow_interest: (7, 18, 0.141), surrender_charge: 56.24 },
    Cell { class: STANDARD, sex: MALE, issue: &AGES[0], deaths: [0.9, 0.85, 0.8], shadow_cost: (0.87, 5.0, 17), shadow_interest: (14, 25, 0.148), surrender_charge: 32.22 },
    Cell { class: STANDARD, sex: MALE, issue: &AGES[1], deaths: [0.95, 0.9, 0.85], shadow_cost: (0.9, 4.25, 14), shadow_interest: (8, 19, 0.147), surrender_charge: 44.71 },
    Cell { class: STANDARD, sex: MALE, issue: &AGES[2], deaths: [0.95, 0.9, 0.85], shadow_cost: (0.895, 3.5, 11), shadow_interest: (7, 18, 0.15), surrender_charge: 60.00 },
    Cell { class: STANDARD, sex: FEMALE, issue: &AGES[0], deaths: [0.85, 0.8, 0.8], shadow_cost: (0.85, 5.0, 17), shadow_interest: (14, 25, 0.143), surrender_charge: 29.23 },
    Cell { class: STANDARD, sex: FEMALE, issue: &AGES[1], deaths: [0.9, 0.9, 0.9], shadow_cost: (0.88, 4.5, 15), shadow_interest: (8, 19, 0.15), surrender_charge: 39.29 },
    Cell { class: STANDARD, sex: FEMALE, issue: &AGES[2], deaths: [0.92, 0.9, 0.9], shadow_cost: (0.895, 3.75, 12), shadow_interest: (7, 18, 0.152), surrender_charge: 56.24 },
];

impl Cell {
    pub(super) fn name(&self) -> String {
        format!("{} {} {}", self.class.0, self.sex.0, self.issue.age)
    }

    pub(super) fn share(&self) -> f64 {
        self.class.1 * self.sex.1 * self.issue.share
    }

    fn product(&self) -> Value {
        let deaths = graded(&[(1, self.deaths[0]), (16, self.deaths[1]), (26, self.deaths[2])]);
        let ((level, factor, level_from), (rises_after, top_from, top)) =
            (self.shadow_cost, self.shadow_interest);
        json!({
            "maturity_age": 121,
            "annual_fee": 90,
            "universal_life": {
                "premium_load": 0.07,
                "per_thousand": graded(&[(1, 1.2), (20, 1.2), (21, 0.0)]),
                // Our choice. With no select discount the margin is widest at issue, as the paper describes.
                "cost_of_insurance": {"table": "cso_2001_nonsmoker", "ultimate": true, "by_year": deaths},
                "surrender_charges": graded(&[(1, self.surrender_charge), (20, 0.0)]),
                "crediting_spread": 0.0225,
                "crediting_floor": 0.03,
                "secondary_guarantee": {
                    "type": "shadow_account",
                    "premium_load": 0.15,
                    "cost_of_insurance": {
                        "table": "cso_2001_nonsmoker", "multiplier": level,
                        "by_year": graded(&[(1, factor), (level_from, 1.0)]),
                    },
                    "interest": graded(&[(1, 0.05), (rises_after, 0.05), (top_from, top)]),
                },
            },
            // Our choice: renewals earn what the first year's excess does.
            "commission": {"first_year": 1.25, "renewal": 0.04},
            "assumptions": {
                "mortality": {"table": "vbt_2001_nonsmoker", "by_year": deaths},
                "lapse": {"rates": self.issue.lapses},
                "expenses": {
                    "per_contract": 60, "inflation": 0.03, "premium_rate": 0.035,
                    "acquisition": {
                        "per_contract": self.issue.costs.0, "per_thousand": self.issue.costs.1, "premium_rate": 0.1,
                    },
                },
            },
        })
    }
}

/// A new policy in each cell, with its count and its no-lapse premium. It lacks a method and scenarios.
pub(super) fn job<'a>(cells: impl IntoIterator<Item = (&'a Cell, f64)>, turnover: f64) -> Value {
    let (mut products, mut contracts) = (Map::new(), Vec::new());
    for (cell, count) in cells {
        products.insert(cell.name(), cell.product());
        contracts.push(json!({
            "id": cell.name(), "product": cell.name(), "sex": cell.sex.0, "issue_age": cell.issue.age,
            "issue_date": DATE, "count": count, "face_amount": 250_000, "premium": 0, "funds": {"fixed_account": 0},
        }));
    }
    json!({
        "products": products,
        "contracts": contracts,
        "assumptions": {
            "portfolio": {"earned_rate": EARNED_RATE, "turnover": turnover},
            // Table VII.1 has full lapses for ten years, though its account is then under a tenth of the face.
            "lapse_grading": {"face_share": 0.1, "after_years": 10},
        },
    })
}

/// The twelve cells, which add up to one policy.
pub(super) fn block(turnover: f64) -> Value {
    job(CELLS.iter().map(|cell| (cell, cell.share())), turnover)
}
