"""The parts of the benchmark on blocks shaped like an insurer's. Times are on one thread, in rounds that take turns."""

import json
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from statistics import fmean, median

from glwbs import glwbs
from running import KEELSON, ROOT, SCRATCH, Job, command, run, steps

ROUNDS = 3
STANDARD_PROJECTION = {"edition": 2026, "treasury_10y": 0.042}


@cache
def block(contracts: int) -> tuple[Job, Path]:
    """The insurer's sample: its job, and its in-force."""
    job, extract = Path(SCRATCH.name, "insurer.json"), Path(SCRATCH.name, f"insurer-{contracts}.csv")
    with extract.open("wb") as out:
        subprocess.run(
            [KEELSON, "sample", f"--contracts={contracts}", f"--insurer={job}"], stdout=out, check=True
        )
    return json.loads(job.read_text()), extract


def on(job: Job, scenarios: int) -> Job:
    return job | {"scenarios": job["scenarios"] | {"count": scenarios}}


def vm21_of(job: Job, cohorts: str, seed: int = 0) -> Job:
    settings = STANDARD_PROJECTION | {"cohorts": cohorts, "seed": seed}
    return job | {"method": "vm21", "options": {"standard_projection": settings}}


def spread(values: list[float]) -> str:
    return f"{median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def funds(_: str | None) -> None:
    jobs = {f"{held} of 100": glwbs(4000, held, 512) for held in (1, 10, 25)}
    size = steps(jobs["1 of 100"])
    job, extract = block(10_000)
    mixed_size = steps(on(job, 512), extract)
    rounds = []
    for _round in range(ROUNDS):
        rates = {name: size / run(own, "--threads=1").seconds for name, own in jobs.items()}
        rates["the insurer's block"] = (
            mixed_size / run(on(job, 512), "--threads=1", f"--inforce={extract}").seconds
        )
        peer = json.loads(subprocess.check_output([sys.executable, ROOT / "benches/jax_peer.py", KEELSON]))
        rounds.append(rates | {"JAX": peer["rate"]})
    for name in rounds[0]:
        print(
            f"{name}: {spread([rates[name] / 1e6 for rates in rounds])} million steps a second, "
            f"{spread([rates[name] / rates['1 of 100'] for rates in rounds])} of the rate with one fund, "
            f"{spread([rates[name] / rates['JAX'] for rates in rounds])} times JAX"
        )
    print(
        f"JAX was best on {peer['batch']} contracts by scenarios, and its value is within {peer['gap']:.0e} of ours"
    )


def vm21(_: str | None) -> None:
    job, extract = block(4000)
    job = on(job, 512)
    jobs = {
        "cte": job,
        "cte with a treaty": job
        | {"reinsurance": {"death_share": 0.5, "living_share": 0.5, "premium_rate": 0.003}},
        "vm21, sampled cohorts": vm21_of(job, "sampled"),
        "vm21, all cohorts": vm21_of(job, "all"),
    }
    rounds = [
        {name: run(own, "--threads=1", f"--inforce={extract}").seconds for name, own in jobs.items()}
        for _round in range(ROUNDS)
    ]
    for name in jobs:
        seconds = spread([times[name] for times in rounds])
        print(f"{name}: {seconds} s, {spread([times[name] / times['cte'] for times in rounds])} times cte")


def screened_against_full(contracts: int, scenarios: int, rounds: int, *flags: str) -> None:
    """CTE(90) with a reserve held."""
    job, extract = block(contracts)
    seconds: dict[bool, list[float]] = {False: [], True: []}
    results = {}
    for _ in range(rounds):
        for is_screened, times in seconds.items():
            own = on(job, scenarios) | {"options": {"reserve_held": 0, "screening": is_screened}}
            began = time.perf_counter()
            results[is_screened] = json.loads(
                subprocess.check_output([*command(own), f"--inforce={extract}", "--json", *flags])
            )
            times.append(time.perf_counter() - began)
    gap = abs(results[True]["summary"]["cte"] / results[False]["summary"]["cte"] - 1)
    ratios = [full / screened for full, screened in zip(seconds[False], seconds[True], strict=True)]
    print(
        f"{contracts:,} by {scenarios:,}: {spread(seconds[False])} s in full, {spread(seconds[True])} s screened, "
        f"{spread(ratios)} times as fast; the CTEs differ by {gap:.0e}; {results[True]['exhibits']['screening']}"
    )


def screening(_: str | None) -> None:
    screened_against_full(20_000, 2048, ROUNDS, "--threads=1")


def year_end(_: str | None) -> None:
    """A tenth of a year-end job, once, on every thread."""
    screened_against_full(100_000, 10_000, 1)


def cohorts(_: str | None) -> None:
    def excess(job: Job, extract: Path) -> float:
        """The standard projection's CTE 70 above the cash value."""
        summary = json.loads(subprocess.check_output([*command(job), f"--inforce={extract}", "--json"]))[
            "summary"
        ]
        return float(summary["prescribed_projection"] - summary["cash_value"])

    for contracts, seeds in ((1000, 10), (100_000, 3)):
        job, extract = block(contracts)
        job = on(job, 128)
        whole = excess(vm21_of(job, "all"), extract)
        gaps = [excess(vm21_of(job, "sampled", seed), extract) / whole - 1 for seed in range(seeds)]
        typical = fmean(gap * gap for gap in gaps) ** 0.5
        print(
            f"{contracts:,} contracts, {whole:,.0f} above cash value with all cohorts; over {seeds} seeds, sampling "
            f"moves that by {typical:.3%} (root mean square), from {min(gaps):+.3%} to {max(gaps):+.3%}"
        )
