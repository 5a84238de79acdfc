"""Kills and freezes Keelson's processes and restarts its database, at random, and checks that no job is lost or changed.

python3 tests/storm.py target/release/keelson /usr/lib/postgresql/15/bin [--blows 100] [--seed 1]

It starts its own PostgreSQL, on a socket in a temporary folder, and ends by itself in some five minutes.
"""

import argparse
import collections
import http.client
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

EXAMPLES = Path(__file__).parent.parent / "examples"
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
LEASE = 3
MOST_WAITING = 4
PATIENCE = 600


class Database:
    def __init__(self, programs, folder):
        self.programs, self.folder = programs, folder
        # PostgreSQL will not run as root.
        self.user = "nobody" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(folder, self.user)
        self.url = f"postgres://keelson@localhost/postgres?host={folder}"
        self.run("initdb", "-U", "keelson", "-A", "trust", "-E", "UTF8")
        self.start()

    def run(self, program, *words):
        command = [self.programs / program, "-D", "data", *words]
        subprocess.run(command, cwd=self.folder, user=self.user, stdout=subprocess.DEVNULL, check=True)

    def start(self):
        self.run("pg_ctl", "start", "-l", "log", "-o", f"-h '' -k {self.folder}")

    def stop(self, mode):
        self.run("pg_ctl", "stop", "-m", mode)


class Process:
    def __init__(self, command, log):
        self.command, self.log = command, log
        self.child, self.wakes_at = None, None
        self.tend()

    def tend(self):
        """Starts it if it has died, and wakes it if its freeze is over."""
        if self.child is None or self.child.poll() is not None:
            self.child = subprocess.Popen(self.command, stdout=subprocess.DEVNULL, stderr=self.log)
            self.wakes_at = None
        if self.wakes_at is not None and time.monotonic() >= self.wakes_at:
            self.child.send_signal(signal.SIGCONT)
            self.wakes_at = None

    def kill(self):
        self.child.kill()
        self.child.wait()

    def freeze(self, seconds):
        self.child.send_signal(signal.SIGSTOP)
        self.wakes_at = time.monotonic() + seconds


def call(url, body=None, key=""):
    """The reply, or None if the service cannot answer now."""
    headers = {"Idempotency-Key": key} if key else {}
    try:
        with DIRECT.open(urllib.request.Request(url, body, headers), timeout=3) as reply:
            return json.load(reply)
    except urllib.error.HTTPError as error:
        if error.code != 503:
            raise
    except (OSError, ValueError, http.client.HTTPException):
        pass
    return None


def jobs_to_post():
    """One of many chunks, one of several passes, and one of two rounds."""
    cte, vm21, subset = (
        json.loads((EXAMPLES / f"{name}.json").read_text()) for name in ("cte", "vm21", "scenario-set")
    )
    cte["contracts"] = [{**cte["contracts"][at % 5], "id": f"L-{at}"} for at in range(400)]
    cte["scenarios"]["count"] = 8192
    subset["scenarios"]["count"] = 9000
    return [json.dumps(job).encode() for job in (cte, vm21, subset)]


def figures(result):
    return [result[part] for part in ("summary", "exhibits", "warnings")]


def strike(chance, processes, database):
    blow = chance.choices(["kill", "freeze", "restart"], [5, 3, 2])[0]
    victim = chance.choice(processes)
    seconds = chance.uniform(1, 5) * LEASE
    mode = chance.choice(["fast", "immediate"])
    if blow == "kill":
        victim.kill()
    elif blow == "freeze":
        victim.freeze(seconds)
    else:
        database.stop(mode)
        time.sleep(seconds / 5)
        database.start()
    return blow


def storm(options, folder, database, processes, url):
    bodies = jobs_to_post()
    expected = []
    for body in bodies:
        (folder / "job.json").write_bytes(body)
        expected.append(
            figures(
                json.loads(subprocess.check_output([options.binary, "run", folder / "job.json", "--json"]))
            )
        )

    chance = random.Random(options.seed)
    blows, waiting, posted, wrong = collections.Counter(), {}, 0, []
    next_blow, gives_up = time.monotonic() + 2, None
    while blows.total() < options.blows or waiting:
        for process in processes:
            process.tend()
        if blows.total() < options.blows:
            if len(waiting) < MOST_WAITING and (job := call(url, bodies[posted % 3], f"job-{posted}")):
                waiting[job["id"]] = posted % 3
                posted += 1
            if time.monotonic() >= next_blow:
                blows[strike(chance, processes, database)] += 1
                next_blow, gives_up = time.monotonic() + chance.uniform(0.5, 2.5), time.monotonic() + PATIENCE
        elif time.monotonic() > gives_up:
            wrong += [f"{job} never ended" for job in waiting]
            break
        for job, kind in list(waiting.items()):
            status = call(f"{url}/{job}")
            if status is None:
                break
            if status["status"] == "failed":
                wrong.append(f"{job} failed: {status['error']['detail']}")
                del waiting[job]
            elif status["status"] == "succeeded" and (result := call(f"{url}/{job}/result")):
                wrong += [f"{job} has other figures"] * (figures(result) != expected[kind])
                del waiting[job]
        time.sleep(0.1)
    print(f"{dict(blows)}: {posted} jobs were accepted, and {len(wrong)} lost or changed", *wrong, sep="\n")
    return posted > 0 and not wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("binary", type=Path)
    parser.add_argument("postgres", type=Path, help="the folder of PostgreSQL's programs")
    parser.add_argument("--blows", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with socket.socket() as spare:
        spare.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{spare.getsockname()[1]}"
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryFile("a+") as log:
        database = Database(options.postgres, Path(name))
        shared = ["--database", database.url, "--lease", str(LEASE), "--log-level", "warn"]
        roles = [["serve", "--listen", address, "--workers", "0"], *[["worker", "--workers", "1"]] * 3]
        processes = [Process([options.binary, *role, *shared], log) for role in roles]
        try:
            is_sound = storm(options, Path(name), database, processes, f"http://{address}/v1/jobs")
        finally:
            for process in processes:
                process.kill()
            database.stop("immediate")
        if not is_sound:
            log.seek(0)
            sys.exit("".join(log.readlines()[-40:]))


if __name__ == "__main__":
    main()
