"""Measures Keelson's speed and memory, as ratios within one run.

    python3 benches/speed.py [PART ...] [--database URL]

`funds` and `kernel` need the packages in benches/requirements.txt. `riders` needs AVX2, valgrind and objdump. `workers` is meant
for an empty PostgreSQL database.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from statistics import fmean
from subprocess import DEVNULL

from extracts import FUND_ROWS_MAPPING, FUNDS_HELD, with_fund_rows
from insurer import cohorts, funds, screening, vm21, year_end
from operations import counted, peak_seconds
from running import (
    ROOT,
    SCRATCH,
    Cost,
    Job,
    best,
    command,
    example,
    peak_mib,
    run,
    sample,
    serving,
    started,
    steps,
)


def slowest(millis: list[float]) -> str:
    return f"99th percentile {sorted(millis)[int(0.99 * len(millis))]:.1f} ms of {len(millis)} calls"


@cache
def kernel_speeds() -> Job:
    output = subprocess.check_output(["cargo", "bench", "--quiet", "--bench", "kernel"], cwd=ROOT)
    return dict(json.loads(output))


def kernel_share(job: Job, cost: Cost) -> str:
    speeds = kernel_speeds()
    return f"{cost}, {steps(job) / cost.seconds / speeds['rates'][speeds['best']]:.2f} of the kernel's rate"


def kernel(_: str | None) -> None:
    speeds = kernel_speeds()
    lifelib = float(subprocess.check_output([sys.executable, ROOT / "benches/lifelib_speed.py"]))
    for name, rate in (speeds["rates"] | {"lifelib": lifelib}).items():
        ratio = speeds["rates"][speeds["best"]] / rate
        print(f"{name}: {rate / 1e6:.1f} million steps a second; the best is {ratio:.1f} times that")
    print(f"making and ranking the scenarios takes {speeds['scenario_share']:.1%} of the time")


def threads(_: str | None) -> None:
    job, extract = example("cte", 16_000), str(sample(1000, "all"))

    def timed(threads: int, processes: int) -> tuple[float, float]:
        """The seconds, and the cores that were busy."""
        line = [*command(job), "--inforce", extract, f"--threads={threads}"]
        began, used = time.perf_counter(), sum(os.times()[2:4])
        running = [subprocess.Popen(line, stdout=DEVNULL, stderr=DEVNULL) for _ in range(processes)]
        assert not any(process.wait() for process in running)
        seconds = time.perf_counter() - began
        return seconds, (sum(os.times()[2:4]) - used) / seconds

    # In turn, since a shared machine's speed drifts. Two processes show how much its second core has to give.
    rounds = [[timed(1, 1), timed(2, 1), timed(1, 2)] for _ in range(10)]
    (one, _), (two, busy), (apart, _) = map(min, zip(*rounds, strict=True))
    print(f"{one:.2f} s on one thread and {two:.2f} s on two: {one / two:.2f} times as fast")
    print(
        f"{busy:.2f} cores were busy; two unrelated processes do {2 * one / apart:.2f} times the work of one"
    )


def block(job: Job, product: str, fund: str, count: int) -> Job:
    """`job` on new contracts of one product, of many ages."""
    contract = {"product": product, "issue_date": job["valuation_date"], "premium": 1e5, "funds": {fund: 1e5}}
    lives = [{"id": str(n), "sex": ["male", "female"][n % 2], "issue_age": 55 + n % 15} for n in range(count)]
    return job | {"contracts": [contract | life for life in lives]}


def riders(_: str | None) -> None:
    terms = {name: example("vm21")[name] for name in ("products", "assumptions")}
    for product in ("PLAIN", "ROP", "ROLL5", "MAV", "EDB", "GMAB", "GLWB", "GMWB", "GMIB"):
        tile, timed = (block(example("cte", n) | terms, product, "stock", 1000) for n in (128, 4000))
        mix = {name: count / (steps(tile) / 4) for name, count in counted(tile).items()}
        seconds = best(timed).seconds / steps(timed)
        print(
            f"{product}: {1e-6 / seconds:.0f} million steps a second, {sum(mix.values()):.1f} operations a step, "
            f"{peak_seconds(mix) / 4 / seconds:.0%} of the peak for them"
        )


def options(_: str | None) -> None:
    job = block(example("greeks", 1000), "GLWB", "growth", 200)
    job["assumptions"]["withdrawal_age"] = 70
    # The value and theta; then up and down for delta, each index, vega, rho and each of three key rates.
    valuations = 2 + 2 * (1 + len(job["scenarios"]["indices"]) + 2 + 3)
    together, one = best(job), best(job | {"method": "fair_value"})
    print(
        f"all Greeks: {together}, {together.seconds / one.seconds / valuations:.2f} of {valuations} valuations"
    )
    for count in (1, 5):
        job = block(example("pricing"), "GLWB", "growth", count)
        job["assumptions"]["withdrawal_age"] = 70
        print(f"{count} x 200 paths x 30 years x 300 paths: {kernel_share(job, best(job))}")


def memory(_: str | None) -> None:
    sizes = [(10_000, 1000), (100_000, 1000), (10_000, 10_000)]
    costs = [run(example("cte", count), "--inforce", str(sample(size, "all"))) for size, count in sizes]
    for (size, count), cost in zip(sizes, costs, strict=True):
        print(
            f"{size:,} contracts by {count:,} scenarios: {cost}, {cost.seconds / costs[0].seconds:.1f} times the first"
        )


def grid(_: str | None) -> None:
    job = example("factor-table", 1000)
    print(f"the whole grid on 1,000 scenarios: {kernel_share(job, run(job, '--threads=1'))}")


def alternative(_: str | None) -> None:
    small, large = (
        run(example("alternative"), "--inforce", str(sample(count, "death")))
        for count in (100_000, 1_000_000)
    )
    print(
        f"100,000: {small}\n1,000,000: {large}\n{large.seconds / small.seconds:.1f} times the time, {large.mib / small.mib:.1f} times the memory"
    )


def nightly(database: str | None) -> None:
    seconds = []
    for count in (100_000, 1_000_000):
        extract = sample(count, "accumulation").read_bytes()
        with serving(database) as service:
            service.value(json.loads((ROOT / "examples/keel.json").read_text()))
            with service.polled() as millis:
                began = time.perf_counter()
                route = service.value(
                    example("keel") | {"inforce": service.json("/v1/inforce", extract)["id"]}
                )
                assert service.call(f"{route}/contracts?format=csv").count(b"\n") == count + 1
                seconds.append(time.perf_counter() - began)
            print(
                f"{count:,} through upload, keel and CSV: {Cost(seconds[-1], peak_mib(service.process))}; status {slowest(millis)}"
            )
    print(f"{seconds[1] / seconds[0]:.1f} times the time")


def fund_rows(_: str | None) -> None:
    def upload(count: int) -> Cost:
        extract = with_fund_rows(count).read_bytes()
        # A database that has the upload would not store it again, so each has a new SQLite file.
        with serving(None) as service:
            service.call("/v1/mappings/admin", json.dumps(FUND_ROWS_MAPPING).encode(), "PUT")
            began = time.perf_counter()
            reply = service.json("/v1/inforce?mapping=admin", extract)
            assert (reply["contracts"], reply["fund_rows"]) == (count, FUNDS_HELD * count)
            return Cost(time.perf_counter() - began, peak_mib(service.process))

    # In turn, and the mean of three, since a shared machine's speed drifts.
    counts = (100_000, 1_000_000)
    rounds = [[upload(count) for count in counts] for _ in range(3)]
    small, large = (
        Cost(fmean(cost.seconds for cost in costs), max(cost.mib for cost in costs))
        for costs in zip(*rounds, strict=True)
    )
    for count, cost in zip(counts, (small, large), strict=True):
        print(f"{count:,} contracts with {FUNDS_HELD * count:,} fund rows: {cost}")
    print(f"{large.seconds / small.seconds:.1f} times the time")


def workers(database: str | None) -> None:
    database = database or f"sqlite://{SCRATCH.name}/workers.db"
    job, extract = example("cte", 2048), sample(20_000, "all")
    with serving(database, "--workers=0") as service, ExitStack() as pool:
        stored = job | {"inforce": service.json("/v1/inforce", extract.read_bytes())["id"]}
        seconds = []
        for count in (1, 2):
            pool.enter_context(started("worker", f"--database={database}", "--workers=1"))
            alone, served = [], []
            # In turn, and the better of two, since a shared machine's speed drifts.
            for _ in range(2):
                alone.append(run(job, "--inforce", str(extract), f"--threads={count}").seconds)
                began = time.perf_counter()
                service.value(stored)
                served.append(time.perf_counter() - began)
            seconds.append(min(served))
            print(
                f"{count} x one thread: {min(served):.2f} s, {min(served) / min(alone) - 1:+.1%} on keelson run's {min(alone):.2f} s"
            )
        with service.polled() as millis:
            service.value(stored)
    print(
        f"two workers are {seconds[0] / seconds[1]:.2f} times as fast as one; status while they work: {slowest(millis)}"
    )


def main() -> None:
    parts: dict[str, Callable[[str | None], None]] = {
        part.__name__: part
        for part in (
            funds,
            screening,
            year_end,
            vm21,
            cohorts,
            kernel,
            threads,
            riders,
            options,
            memory,
            grid,
            alternative,
            nightly,
            fund_rows,
            workers,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; the default is all")
    parser.add_argument("--database", help="the default is a temporary SQLite file")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}")
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)
    for name in args.parts or parts:
        print(f"\n{name} ({os.cpu_count()} cores)", flush=True)
        parts[name](args.database)


if __name__ == "__main__":
    main()
