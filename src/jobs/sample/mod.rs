//! A made-up in-force, for the products and funds of the example jobs.

pub(crate) mod insurer;

use std::io::{self, Write};

use chrono::{Days, NaiveDate};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const HEADER: &str = "id,product,sex,birth_date,issue_date,premium,death_ratchet,living_base,living_ratchet,withdrawal_age,\
    fund:stock,fund:venture,fund:mix,fund:fixed_account";
const YEAR: f64 = 365.25;
/// Each fund's chance of being held, and the mean and deviation of its yearly log return after charges.
const FUNDS: [(f64, f64, f64); 4] =
    [(0.6, 0.02, 0.13), (0.25, 0.015, 0.2), (0.45, 0.015, 0.08), (0.2, 0.02, 0.0)];
/// In the order that [`Benefits`] counts on.
const PRODUCTS: [&str; 11] =
    ["ROP", "ROLL3", "ROLL5", "MAV", "HIGH", "PLAIN", "GMAB", "GMAB3", "STEPAB", "EDB", "GLWB"];

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Benefits {
    /// The five death benefit designs and a plain contract, which every method values
    Death,
    /// GMABs too, which `alternative` refuses
    Accumulation,
    /// GLWBs and earnings benefits too, for `cte` and `fair_value`
    All,
}

pub(crate) struct Sample {
    pub(crate) contracts: u64,
    pub(crate) seed: u64,
    pub(crate) benefits: Benefits,
    pub(crate) valuation_date: NaiveDate,
}

impl Sample {
    pub(crate) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        writeln!(out, "{HEADER}")?;
        (1..=self.contracts).try_for_each(|number| self.write_contract(number, &mut random, out))
    }

    fn write_contract(&self, number: u64, random: &mut ChaCha8Rng, out: &mut impl Write) -> io::Result<()> {
        let products = &PRODUCTS[..[6, 9, 11][self.benefits as usize]];
        let product = products[random.random_range(0..products.len() as u32) as usize];
        let sex = if random.random_bool(0.52) { "F" } else { "M" };
        // Sales cluster around retirement, and lapses thin out the older years of issue.
        let issue_age = (60.0 + 7.0 * normal(random)).clamp(40.0, 72.0);
        let longest = if product.contains("AB") { 9.8 } else { 12.0 };
        let years = longest * (1.0 - random.random::<f64>().sqrt());
        let issue_date = self.valuation_date - Days::new((years * YEAR) as u64);
        let birth_date = issue_date - Days::new((issue_age * YEAR) as u64);
        let premium = (libm::exp(11.4 + 0.7 * normal(random)) / 100.0).round().clamp(100.0, 20_000.0) * 100.0;

        let mut weights = FUNDS
            .map(|(chance, ..)| if random.random_bool(chance) { 0.2 + random.random::<f64>() } else { 0.0 });
        if weights == [0.0; 4] {
            weights[0] = 1.0;
        }
        let (total, market) = (weights.iter().sum::<f64>(), normal(random));
        let funds: [f64; 4] = std::array::from_fn(|at| {
            let (_, mean, deviation) = FUNDS[at];
            premium * weights[at] / total * libm::exp(mean * years + deviation * years.sqrt() * market)
        });
        let account_value: f64 = funds.iter().sum();
        let peak = if years < 1.0 {
            premium
        } else {
            premium.max(account_value * (0.95 + 0.25 * random.random::<f64>()))
        };

        let withdrawal_age = (issue_age + 1.0).max(60.0) + f64::from(random.random_range(0..8u32));
        let living_base = premium * libm::pow(1.05, years.min(10.0).min(withdrawal_age - issue_age));
        let cell = |amount: f64, applies: bool| if applies { format!("{amount:.2}") } else { String::new() };
        let is_glwb = product == "GLWB";
        writeln!(
            out,
            "{number:08},{product},{sex},{birth_date},{issue_date},{premium:.2},{},{},{},{},{}",
            cell(peak, matches!(product, "MAV" | "HIGH")),
            cell(living_base, is_glwb),
            cell(peak, is_glwb || product == "STEPAB"),
            if is_glwb { (withdrawal_age as u32).to_string() } else { String::new() },
            funds.map(|value| cell(value, value > 0.0)).join(","),
        )
    }
}

fn normal(random: &mut ChaCha8Rng) -> f64 {
    (-2.0 * libm::log(1.0 - random.random::<f64>())).sqrt()
        * libm::cos(std::f64::consts::TAU * random.random::<f64>())
}
