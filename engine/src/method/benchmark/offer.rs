//! One contract's Keel streams, set against other paths than Keel's.

use crate::contract::{Basis, Holding, Living, Policy};
use crate::fault::Faults;
use crate::method::keel::{Keel, Riders, Stream};

pub(super) struct Offer<'a> {
    pub(super) policy: &'a Policy<'a>,
    streams: Vec<DatedStream>,
    /// The reserve with no living benefit.
    without_living: f64,
    /// The living benefit's part of the Keel reserve.
    pub(super) keel_reserve: f64,
}

struct DatedStream {
    stream: Stream,
    /// From the valuation date to its end.
    months: usize,
    /// The share of each holding that the charges have left by then.
    left_by_charges: Vec<f64>,
}

impl<'a> Offer<'a> {
    pub(super) fn of(keel: &Keel, policy: &'a Policy, basis: &Basis) -> Result<Self, Faults> {
        let streams = keel.streams(policy, basis)?;
        let mut detail = Vec::new();
        let keel_reserve = streams.reserves(Some(&mut detail))?.reserves.living_benefit_reserve;
        let death_only = streams.greatest(Riders::DeathOnly, None)?.present_value;
        let neither = streams.greatest(Riders::Neither, None)?.present_value;
        let charges = streams.charges(Riders::Both);
        let dated = |stream: Stream| {
            let left = |holding: &Holding| match basis.funds[holding.fund].rate {
                Some(rate) => charges.left_of_fixed_fund(rate, stream.years),
                None => charges.left_of_variable_fund(stream.years),
            };
            DatedStream {
                left_by_charges: policy.holdings.iter().map(left).collect(),
                months: (stream.years * 12.0).round() as usize,
                stream,
            }
        };
        Ok(Self {
            policy,
            streams: detail.into_iter().map(dated).collect(),
            without_living: policy.count * death_only.max(neither),
            keel_reserve,
        })
    }

    /// The living benefit's reserve on a path of `path_months`. `factor` gives a fund's growth in a month.
    pub(super) fn reserve(&self, path_months: usize, factor: impl Fn(usize, usize) -> f64) -> f64 {
        let policy = self.policy;
        let Some(living) = policy.living else { return 0.0 };
        let opening_value = |holding: &Holding| policy.count * policy.account_value * holding.weight;
        let mut funds: Vec<f64> = policy.holdings.iter().map(opening_value).collect();
        let mut months_grown = 0;
        let mut ratchet = 0.0f64;
        let mut pv_top_up = 0.0;
        let mut greatest = 0.0f64;
        for DatedStream { stream, months, left_by_charges } in &self.streams {
            if let Some(guarantee) = stream.living_guarantee
                && *months <= path_months
            {
                let mut account_value = 0.0;
                for ((fund, holding), left) in funds.iter_mut().zip(&policy.holdings).zip(left_by_charges) {
                    *fund =
                        (months_grown..*months).fold(*fund, |fund, month| fund * factor(holding.fund, month));
                    account_value += *fund * left;
                }
                months_grown = *months;
                if *months > 0 && (policy.duration + *months as u32) / 12 <= living.guarantee().ratchet_until
                {
                    ratchet = ratchet.max(account_value);
                }
                let gain = stream
                    .worth
                    .map_or(0.0, |worth| (worth * guarantee.max(ratchet) - account_value).max(0.0));
                if matches!(living, Living::Gmib { .. }) && stream.worth.is_some() {
                    let annuitized = stream.pv_deaths + stream.survivors * (stream.account_value + gain);
                    greatest = greatest.max(annuitized);
                } else {
                    pv_top_up += stream.survivors * gain;
                }
            }
            greatest = greatest.max(stream.surrender_value + pv_top_up);
        }
        (greatest - self.without_living).max(0.0)
    }
}
