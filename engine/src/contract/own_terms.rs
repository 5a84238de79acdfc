//! The terms that one contract has in place of its product's. They are carried on the policy, so no product is copied.

use super::basis::is_high_charge;
use super::product::{LivingBenefit, LivingType, Rider};
use super::{Contract, Guarantee, Inspection, Policy, Product};

impl Rider {
    fn with_terms(&self, charge: Option<f64>, rollup_rate: Option<f64>) -> Self {
        Self {
            charge: charge.unwrap_or(self.charge),
            rollup_rate: rollup_rate.unwrap_or(self.rollup_rate),
            ..self.clone()
        }
    }
}

/// A term that a contract may give, beside its product's.
struct Term {
    field: &'static str,
    own: Option<f64>,
    /// `None` if the product has no such term.
    products: Option<f64>,
    /// What a product needs, to have the term.
    needs: &'static str,
}

impl Contract {
    pub(super) fn death_rider(&self, product: &Product) -> Option<Rider> {
        Some(product.death_benefit.as_ref()?.rider.with_terms(self.death_charge, self.death_rollup_rate))
    }

    pub(super) fn living_rider(&self, benefit: &LivingBenefit) -> Rider {
        benefit.rider.with_terms(self.living_charge, self.living_rollup_rate)
    }

    /// Refuses a term that `product` has no place for, and warns of one that looks like a slip in the extract.
    pub(super) fn check_terms(&self, product: &Product, at: &mut Inspection) {
        let death = product.death_benefit.as_ref().map(|benefit| &benefit.rider);
        let living = product.living_benefit.as_ref();
        let paying = living.filter(|benefit| benefit.kind != LivingType::Gmab);
        let terms = [
            Term {
                field: "me_charge",
                own: self.me_charge,
                products: product.universal_life.is_none().then_some(product.me_charge),
                needs: "an annuity",
            },
            Term {
                field: "death_charge",
                own: self.death_charge,
                products: death.map(|rider| rider.charge),
                needs: "a death benefit",
            },
            Term {
                field: "death_rollup_rate",
                own: self.death_rollup_rate,
                products: death.map(|rider| rider.rollup_rate),
                needs: "a death benefit",
            },
            Term {
                field: "living_charge",
                own: self.living_charge,
                products: living.map(|benefit| benefit.rider.charge),
                needs: "a living benefit",
            },
            Term {
                field: "living_rollup_rate",
                own: self.living_rollup_rate,
                products: living.map(|benefit| benefit.rider.rollup_rate),
                needs: "a living benefit",
            },
            Term {
                field: "waiting_years",
                own: self.waiting_years.map(f64::from),
                products: living.and_then(|benefit| benefit.waiting_years).map(f64::from),
                needs: "a GMAB or a GMIB",
            },
            Term {
                field: "payout_rate",
                own: self.payout_rate,
                products: paying.and_then(|benefit| benefit.payout_rates.last()).map(|band| band.rate),
                needs: "a GLWB, a GMWB or a GMIB",
            },
        ];
        terms.iter().for_each(|term| term.check(&self.product, at));
    }
}

impl Term {
    fn check(&self, product: &str, at: &mut Inspection) {
        let Self { field, needs, .. } = self;
        let Some(own) = self.own else { return };
        match self.products {
            // Extracts often write 0 where a rider does not apply.
            None if own == 0.0 => {}
            None => {
                at.fault(
                    &format!("/{field}"),
                    format!("is a term of {needs}, and the product `{product}` has no such term"),
                );
            }
            Some(_) if own == 0.0 && *field == "waiting_years" => {
                at.fault(
                    "/waiting_years",
                    "must be at least 1; if 0 stands for a blank, say so under `blank` in a mapping",
                );
            }
            Some(products) if own == 0.0 && products > 0.0 => {
                let detail = format!(
                    "A contract's {field} is 0, and replaces its product's. If 0 stands for a blank, say so under `blank` in a mapping."
                );
                at.warn("zero_term", &detail);
            }
            Some(_) if field.ends_with("_charge") && is_high_charge(own) => {
                at.warn(
                    "high_charge",
                    &format!("A contract's {field} is above 6% a year. Rates are decimals."),
                );
            }
            Some(_) => {}
        }
    }
}

impl Policy<'_> {
    /// The product's death benefit with this contract's terms, while it has one.
    pub(crate) fn death_rider(&self) -> Option<Rider> {
        let guarantee = self.death?;
        let rider = &self.terms.product.death_benefit.as_ref()?.rider;
        Some(rider.with_terms(Some(guarantee.charge), Some(guarantee.rollup_rate())))
    }

    /// The living guarantee on the day of issue, for this `premium`. No withdrawal cuts its growth short.
    pub(crate) fn living_at_issue(&self, premium: f64) -> Option<Guarantee> {
        let guarantee = self.living.as_ref()?.guarantee();
        let rider = &self.terms.product.living_benefit.as_ref()?.rider;
        let rider = rider.with_terms(Some(guarantee.charge), Some(guarantee.rollup_rate()));
        Some(Guarantee::at_issue(&rider, self.issue_age, premium))
    }
}
