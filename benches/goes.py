"""Makes up a GOES set of full size, uploads it, and values 1,000 contracts of the insurer's block on it by vm21.

    python3 benches/goes.py [--scenarios N] [--database URL] [--archive]

At full size it needs 25 GB in TMPDIR, or 40 GB with --archive.
"""

import argparse
import gzip
import json
import math
import random
import shutil
import subprocess
import time
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from insurer import block, vm21_of
from running import DIRECT, ROOT, SCRATCH, Job, Service, example, measure, peak_mib, run, started

CONTRACTS = 1000
MONTHS = 1200
TERMS = {f"{months} Month": months / 12 for months in (1, 3, 6)} | {
    f"{years} Year": float(years) for years in range(1, 31)
}
# Each fund's monthly price return: its mean, its share of the market's shock, and its own deviation.
EQUITY, BOND = (0.005, 0.04, 0.015), (0.0, 0.002, 0.01)
FUNDS = {
    "Int Govt Bonds": BOND,
    "Long Inv Corp Bonds": BOND,
    "Money Market": (0.0, 0.0, 0.0002),
    "Short Govt Bonds": BOND,
    "Long Govt Bonds": BOND,
    "Short Inv Corp Bonds": BOND,
    "High Yield Corp Bonds": BOND,
    "Int Inv Corp Bonds": BOND,
    "Large Cap": EQUITY,
    "Small Cap": EQUITY,
    "Aggressive US Equity": EQUITY,
    "Mid Cap": EQUITY,
    "Aggressive Foreign Equity": EQUITY,
    "International Diversified Equity": EQUITY,
    "Aggressive Equity": EQUITY,
    "Diversified Fixed Income": BOND,
    "Diversified Balanced Allocation": (0.003, 0.025, 0.01),
}
# Writing a billion numbers would take Python an hour, so rows are put together from so many curves and months of
# returns. They are too many for gzip to find a repeat.
CURVES = 20_000
MOST_RETURNS = 200_000
PACKED_AT_ONCE = 64


def header() -> bytes:
    yields = [f"US Treasury {term} Yield - {kind}" for kind in ("Spot", "Coupon") for term in TERMS]
    returns = [f"{fund} {part}" for fund in FUNDS for part in ("Price", "Income")]
    return ",".join(["Scen", "TIME", *yields, *returns]).encode() + b"\n"


def curve(short_rate: float, chance: random.Random) -> bytes:
    slope = chance.uniform(0.008, 0.012)
    coupons = [short_rate + slope * (1 - math.exp(-years / 7)) for years in TERMS.values()]
    return ",".join(f"{rate:.6f}" for rate in [1.01 * coupon for coupon in coupons] + coupons).encode()


def returns(chance: random.Random) -> bytes:
    market = chance.gauss()
    return ",".join(
        f"{mean + share * market + own * chance.gauss():.6f},{chance.uniform(0.001, 0.003):.6f}"
        for mean, share, own in FUNDS.values()
    ).encode()


def made_up(scenarios: int) -> tuple[Path, int]:
    """The gzip file, and the bytes that it unpacks to."""
    chance = random.Random(1)
    curves = [curve(0.08 * (step + 1) / CURVES, chance) for step in range(CURVES)]
    months = [returns(chance) for _ in range(min(MOST_RETURNS, 100 * scenarios))]

    def rows(scenario: int) -> bytes:
        step, lines = CURVES // 2, []
        for month, gains in enumerate(chance.choices(months, k=MONTHS + 1)):
            lines.append(b"%d,%d,%b,%b\n" % (scenario, month, curves[step], gains))
            step += int(1000 * (chance.random() - 0.5)) + (CURVES // 2 - step) // 100
            step = min(max(step, 0), CURVES - 1)
        return b"".join(lines)

    path, unpacked = Path(SCRATCH.name, "goes.csv.gz"), len(header())
    with path.open("wb") as out, ThreadPoolExecutor() as threads:
        out.write(gzip.compress(header()))
        for first in range(1, scenarios + 1, PACKED_AT_ONCE):
            texts = [rows(scenario) for scenario in range(first, min(first + PACKED_AT_ONCE, scenarios + 1))]
            unpacked += sum(map(len, texts))
            out.writelines(threads.map(lambda text: gzip.compress(text, 1), texts))
    return path, unpacked


@contextmanager
def timed(what: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    print(f"{what}: {time.perf_counter() - began:.1f} s", flush=True)


def upload(server: Service, path: Path) -> str:
    with path.open("rb") as file:
        length = {"Content-Length": str(path.stat().st_size)}
        with DIRECT.open(urllib.request.Request(f"{server.url}/v1/scenario-sets", file, length)) as reply:
            return str(json.load(reply)["id"])


def through_the_service(job: Job, path: Path, database: str, archive: Path | None) -> None:
    with (
        started("serve", "--listen=127.0.0.1:0", f"--database={database}", "--workers=0") as server,
        started("worker", "--metrics-listen=127.0.0.1:0", f"--database={database}") as worker,
    ):
        with timed("upload"):
            scenarios = {"upload": upload(server, path)}
        inforce = server.json("/v1/inforce", block(CONTRACTS)[1].read_bytes())["id"]
        job = job | {"scenarios": scenarios, "inforce": inforce}
        size = server.json("/v1/jobs?dry_run=true", json.dumps(job).encode())
        with timed(f"vm21, {size['steps'] / 1e9:.1f} billion steps in an estimated {size['memory_mib']} MiB"):
            route = server.value(job)
        if archive:
            with (
                timed("archive"),
                DIRECT.open(f"{server.url}{route}/archive") as reply,
                archive.open("wb") as out,
            ):
                shutil.copyfileobj(reply, out)
        print(f"peaks: server {peak_mib(server.process):.0f} MiB, worker {peak_mib(worker.process):.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scenarios", type=int, default=10_000, help="the default is 10,000")
    parser.add_argument("--database", help="the default is a temporary SQLite file")
    parser.add_argument("--archive", action="store_true", help="also download the archive, and verify it")
    args = parser.parse_args()
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)

    with timed("making the set"):
        path, unpacked = made_up(args.scenarios)
    print(f"{args.scenarios} scenarios: {unpacked / 1e9:.2f} GB, {path.stat().st_size / 1e9:.2f} GB in gzip")
    job = vm21_of(block(CONTRACTS)[0], "sampled") | {"assets": example("vm21-filing")["assets"]}
    archive = Path(SCRATCH.name, "archive.zip") if args.archive else None
    through_the_service(job, path, args.database or f"sqlite://{SCRATCH.name}/db", archive)
    on_file = job | {"scenarios": {"file": str(path)}}
    print(f"keelson run: {run(on_file, '--inforce', str(block(CONTRACTS)[1]))}")
    if archive:
        print(f"keelson verify: {measure('verify', str(archive))}")


if __name__ == "__main__":
    main()
