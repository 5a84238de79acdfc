"""A block of new GLWBs in many funds, simple enough for a peer to value too."""

import random

from running import Job

INDICES = [f"I{number}" for number in range(7)]
YEARS = 30
FIRST_AGE = 55
DEATH_RATES = [min(1.0, 0.004 * 1.1**year) for year in range(60)]
PRODUCT: Job = {
    "me_charge": 0.0125,
    "maturity_age": 100,
    "death_benefit": {"type": "gmdb"},
    "living_benefit": {
        "type": "glwb",
        "rollup_rate": 0.05,
        "rollup_years": 10,
        "ratchet": True,
        "charge": 0.011,
        "charge_on": "guarantee",
        "payout_rates": [{"from_age": 60, "rate": 0.05}],
    },
}
ASSUMPTIONS: Job = {
    "mortality": {"table": {"first_age": FIRST_AGE, "male": DEATH_RATES, "female": DEATH_RATES}},
    "lapse": {"rates": [0.05], "dynamic": {"slope": 0.75, "threshold": 1.0, "floor": 0.15, "ceiling": 1.0}},
    "withdrawal_age": 70,
    "annuity_rate": 0.05,
}


def glwbs(contracts: int, funds_held: int, scenarios: int) -> Job:
    """A `fair_value` job whose contracts each hold so many of 100 funds, which blend seven indices."""
    chance = random.Random(1)
    funds = {
        f"F{n}": {
            "index": {INDICES[n % 7]: 0.75, INDICES[(n + 1 + n // 20) % 7]: 0.25},
            "fee": 0.004 + n / 20_000,
        }
        for n in range(100)
    }
    terms = {"product": "GLWB", "sex": "male", "issue_date": "2026-12-31", "premium": 1e5}
    return {
        "method": "fair_value",
        "valuation_date": terms["issue_date"],
        "products": {"GLWB": PRODUCT},
        "funds": funds,
        "assumptions": ASSUMPTIONS,
        "contracts": [
            terms
            | {"id": str(n), "issue_age": FIRST_AGE + n % 15}
            | {"funds": dict.fromkeys(chance.sample(list(funds), funds_held), 1e5 / funds_held)}
            for n in range(contracts)
        ],
        "scenarios": {
            "generator": "lognormal",
            "count": scenarios,
            "years": YEARS,
            "forward_rates": 0.04,
            "indices": [{"name": name, "volatility": 0.1 + 0.02 * n} for n, name in enumerate(INDICES)],
            "correlation": [[1 if one == other else 0.5 for one in INDICES] for other in INDICES],
        },
    }
