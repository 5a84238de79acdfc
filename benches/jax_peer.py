"""The GLWBs of glwbs.py, written plainly in JAX: `lax.scan` over the months, in 64 bits, on one core.

    python3 benches/jax_peer.py KEELSON

It checks its value against that program's, and prints its steps a second at its best batch size, as JSON. Compiling and
making the scenarios are not timed.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from glwbs import ASSUMPTIONS, DEATH_RATES, FIRST_AGE, INDICES, PRODUCT, YEARS, glwbs
from running import Job

Array = Any
MONTHS = 12 * YEARS
# Each is so many contracts by so many scenarios.
BATCHES = [(1, 128), (1, 512), (1, 2048), (4, 128), (4, 512), (16, 128), (16, 512), (64, 512)]
BOND_EQUIVALENT_YIELD = 0.04
RIDER = PRODUCT["living_benefit"]


def monthly(rate: Array) -> Array:
    return 1 - (1 - rate) ** (1 / 12)


def tables(job: Job) -> dict[str, Array]:
    """What the contracts' scenarios share. Each table is by contract, and then by fund or by month."""
    death_rates = monthly(np.repeat([*DEATH_RATES, 1.0], 12))
    discount = (1 + ASSUMPTIONS["annuity_rate"]) ** (-1 / 12)
    annuity = np.zeros(len(death_rates) + 1)
    for month in reversed(range(len(death_rates))):
        annuity[month] = 1 / 12 + discount * (1 - death_rates[month]) * annuity[month + 1]
    contracts, names = job["contracts"], list(job["funds"])
    ages = np.array([contract["issue_age"] for contract in contracts])
    months = 12 * (ages[:, None] - FIRST_AGE) + np.arange(MONTHS + 1)
    return {
        "held": np.array([[names.index(name) for name in contract["funds"]] for contract in contracts]),
        "values": np.array([list(contract["funds"].values()) for contract in contracts]),
        "premium": np.array([contract["premium"] for contract in contracts]),
        "first_year": ASSUMPTIONS["withdrawal_age"] - ages,
        "death_rate": death_rates[months],
        "annuity": annuity[months],
        "annuity_at_end": discount * annuity[months[:, -1]],
    }


def fund_factors(job: Job, indices: Array) -> Array:
    """By month, fund and scenario, from the same for the `indices`."""
    funds = job["funds"].values()
    weights = [[fund["index"].get(name, 0) * (1 - fund["fee"] / 12) for name in INDICES] for fund in funds]
    return np.einsum("fi,mis->mfs", weights, indices)


def value(block: dict[str, Array], factors: Array) -> Array:
    """The claims less the rider's charges, discounted, summed over the contracts, and averaged over the scenarios."""
    first_year = block["first_year"][:, None]
    payout_rate = RIDER["payout_rates"][0]["rate"]
    lapse = ASSUMPTIONS["lapse"]["dynamic"]
    discount = (1 + BOND_EQUIVALENT_YIELD / 2) ** (-1 / 6)

    def month(state: tuple[Array, ...], inputs: tuple[Array, Array]) -> tuple[tuple[Array, ...], None]:
        funds, in_force, base, ratchet, death_base, total = state
        k, factor = inputs
        year = k // 12
        funds = funds * factor[block["held"]]
        grown = funds.sum(axis=1)
        rolls_up = year < jnp.minimum(first_year, RIDER["rollup_years"])
        base = jnp.where(rolls_up, base * (1 + RIDER["rollup_rate"]) ** (1 / 12), base)
        guarantee = jnp.maximum(base, ratchet)
        after_me = grown * (1 - PRODUCT["me_charge"] / 12)
        charge = jnp.minimum(guarantee * RIDER["charge"] / 12, after_me)
        available = after_me - charge
        due = jnp.where(year >= first_year, guarantee * payout_rate / 12, 0)
        account = jnp.maximum(available - due, 0)
        has_account = account > 0
        death_base = jnp.where(has_account, death_base * account / available, 0)
        death_rate = block["death_rate"][:, k, None]
        claims = jnp.maximum(due - available, 0) + death_rate * jnp.maximum(death_base - account, 0)
        total = total + discount ** (k + 1) * in_force * (claims - charge)
        moneyness = guarantee * payout_rate * block["annuity"][:, k, None] / account
        multiplier = jnp.clip(
            1 - lapse["slope"] * (moneyness - lapse["threshold"]), lapse["floor"], lapse["ceiling"]
        )
        lapse_rate = jnp.where(has_account, multiplier * monthly(ASSUMPTIONS["lapse"]["rates"][0]), 0)
        in_force = in_force * (1 - death_rate) * (1 - lapse_rate)
        ratchet = jnp.where(k % 12 == 11, jnp.maximum(ratchet, account), ratchet)
        funds = funds * jnp.where(has_account, account / grown, 0)[:, None]
        return (funds, in_force, base, ratchet, death_base, total), None

    ones = jnp.ones((len(first_year), factors.shape[2]))
    premium = block["premium"][:, None] * ones
    opening = (block["values"][:, :, None] * ones[:, None], ones, premium, premium, premium, 0 * ones)
    (funds, in_force, base, ratchet, _, total), _ = jax.lax.scan(
        month, opening, (jnp.arange(MONTHS), factors)
    )
    owed = jnp.maximum(base, ratchet) * payout_rate * block["annuity_at_end"][:, None]
    total = total + discount**MONTHS * in_force * jnp.maximum(owed - funds.sum(axis=1), 0)
    return total.sum(axis=0).mean()


def made_up_indices(scenarios: int) -> Array:
    return np.exp(np.random.default_rng(1).normal(0.002, 0.045, (MONTHS, len(INDICES), scenarios)))


def check(keelson: str) -> float:
    """The relative gap between the two values of a small block."""
    job, indices = glwbs(15, 10, 16), made_up_indices(16)
    job["scenarios"] = {
        "generator": "given",
        "returns": {name: indices[:, n].T.tolist() for n, name in enumerate(INDICES)},
        "rates": {"UST_1y": [[BOND_EQUIVALENT_YIELD] * (MONTHS + 1)] * 16},
    }
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(job, file)
        file.flush()
        ours = json.loads(subprocess.check_output([keelson, "run", file.name, "--json"]))["summary"]["value"]
    gap = abs(float(jax.jit(value)(tables(job), fund_factors(job, indices))) / float(ours) - 1)
    assert gap < 1e-9, f"the peer's value is off by {gap}"
    return gap


def rate(contracts: int, scenarios: int) -> float:
    """Steps a second, at the best of five."""
    job = glwbs(contracts, 10, scenarios)
    inputs = jax.device_put((tables(job), fund_factors(job, made_up_indices(scenarios))))
    compiled = jax.jit(value).lower(*inputs).compile()
    seconds = []
    for _ in range(5):
        began = time.perf_counter()
        compiled(*inputs).block_until_ready()
        seconds.append(time.perf_counter() - began)
    return contracts * scenarios * MONTHS / min(seconds)


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    jax.config.update("jax_enable_x64", True)
    gap = check(sys.argv[1])
    best, batch = max((rate(*batch), batch) for batch in BATCHES)
    print(json.dumps({"rate": best, "batch": batch, "gap": gap}))


if __name__ == "__main__":
    main()
