"""Runs the release build for the benchmarks, and measures its time and memory. Peak memory is Linux's figure."""

import json
import os
import select
import subprocess
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
KEELSON = str(ROOT / "target/release/keelson")
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
SCRATCH = tempfile.TemporaryDirectory()
Job = dict[str, Any]


@dataclass
class Cost:
    seconds: float = 0.0
    mib: float = 0.0

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.mib:.0f} MiB"


def example(name: str, scenarios: int | None = None) -> Job:
    job: Job = json.loads((ROOT / f"examples/{name}.json").read_text())
    job.pop("contracts", None)
    if scenarios:
        job["scenarios"]["count"] = scenarios
    return job


@cache
def sample(contracts: int, benefits: str) -> Path:
    path = Path(SCRATCH.name, f"{benefits}-{contracts}.csv")
    with path.open("wb") as out:
        subprocess.run(
            [KEELSON, "sample", f"--contracts={contracts}", f"--benefits={benefits}"], stdout=out, check=True
        )
    return path


def peak_mib(process: subprocess.Popen[bytes]) -> float:
    """The process's own high-water mark. Its resource usage would count this script's memory too."""
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0)


def command(job: Job) -> list[str]:
    path = Path(SCRATCH.name, "job.json")
    path.write_text(json.dumps(job))
    return [KEELSON, "run", str(path)]


def run(job: Job, *flags: str) -> Cost:
    return measure(*command(job)[1:], *flags)


def measure(*words: str) -> Cost:
    started, cost = time.perf_counter(), Cost()
    process = subprocess.Popen([KEELSON, *words], stdout=subprocess.DEVNULL)
    # This wakes at once when the process ends. Looking at its memory more often would take time from it.
    with open(os.pidfd_open(process.pid), "rb", buffering=0) as ended:
        while not select.select([ended], [], [], 0.05)[0]:
            cost.mib = max(cost.mib, peak_mib(process))
    process.wait()
    assert process.returncode == 0
    cost.seconds = time.perf_counter() - started
    return cost


@dataclass
class Service:
    process: subprocess.Popen[bytes]
    url: str

    def call(self, path: str, body: bytes | None = None, method: str | None = None) -> bytes:
        with DIRECT.open(urllib.request.Request(self.url + path, body, method=method), timeout=900) as reply:
            return bytes(reply.read())

    def json(self, path: str, body: bytes | None = None) -> Job:
        return dict(json.loads(self.call(path, body)))

    def value(self, job: Job) -> str:
        route = str(self.json("/v1/jobs", json.dumps(job).encode())["links"]["self"])
        while (status := self.json(f"{route}?wait=60"))["finished_at"] is None:
            pass
        assert status["status"] == "succeeded", status
        return route

    @contextmanager
    def polled(self) -> Iterator[list[float]]:
        """Asks for the latest job's status 50 times a second, and keeps each call's milliseconds."""
        millis: list[float] = []
        done = threading.Event()

        def poll() -> None:
            while not done.wait(0.02):
                for job in self.json("/v1/jobs?limit=1")["items"]:
                    started = time.perf_counter()
                    self.call(job["links"]["self"])
                    millis.append(1000 * (time.perf_counter() - started))

        poller = threading.Thread(target=poll)
        poller.start()
        try:
            yield millis
        finally:
            done.set()
            poller.join()


@contextmanager
def started(*words: str) -> Iterator[Service]:
    process = subprocess.Popen([KEELSON, *words], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    try:
        assert process.stdout
        yield Service(process, process.stdout.readline().decode().split()[-1])
    finally:
        process.terminate()
        process.wait()


@contextmanager
def serving(database: str | None, *flags: str) -> Iterator[Service]:
    with (
        tempfile.TemporaryDirectory() as folder,
        started(
            "serve", "--listen=127.0.0.1:0", f"--database={database or f'sqlite://{folder}/db'}", *flags
        ) as service,
    ):
        yield service


def best(job: Job, *flags: str) -> Cost:
    """The quickest of three runs on one thread."""
    return min((run(job, "--threads=1", *flags) for _ in range(3)), key=lambda cost: cost.seconds)


def steps(job: Job, extract: Path | None = None) -> int:
    with serving(None) as service:
        if extract:
            job = job | {"inforce": service.json("/v1/inforce", extract.read_bytes())["id"]}
        return int(service.json("/v1/jobs?dry_run=true", json.dumps(job).encode())["steps"])
