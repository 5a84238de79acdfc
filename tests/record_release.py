"""Records what a release stores, for the upgrade tests.

python3 tests/record_release.py target/debug/keelson tests/releases/NAME postgres://USER@HOST/EMPTY_DATABASE
"""

import gzip
import json
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

BINARY, FOLDER, POSTGRES = sys.argv[1], Path(sys.argv[2]), sys.argv[3]
TESTS = Path(__file__).parent
EXAMPLES, CASES, INPUTS = TESTS.parent / "examples", TESTS / "cases", TESTS / "inputs"
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def keep(name, data):
    (FOLDER / name).write_bytes(gzip.compress(data, mtime=0))


def keelson(*words):
    return subprocess.check_output([BINARY, *words])


def case(name):
    return json.loads((CASES / f"{name}.json").read_text())["job"]


def record_runs(scratch):
    """Archives of `keelson run`, on the jobs and files that a correction may touch."""
    (FOLDER / "runs").mkdir()

    def archive(name, *words):
        signed = [f"--archive={FOLDER}/runs/{name}.zip", f"--signing-key={scratch}/key"]
        subprocess.run([BINARY, "run", *words, *signed], capture_output=True, check=False)

    for path in CASES.glob("fault-*.json"):
        Path(scratch, "job.json").write_text(json.dumps(case(path.stem)))
        archive(path.stem, f"{scratch}/job.json")
    for name in ("greeks", "pricing", "attribution", "benchmark", "vm21"):
        archive(name, EXAMPLES / f"{name}.json")
    for name in ("job-scen-cumulative", "job-scen-monthly", "job-scen-monthly-30y"):
        archive(name, INPUTS / f"{name}.json", f"--inforce={INPUTS}/clean.csv")
    for name, *flags in (
        ["formula-uncached-fund.xlsx"],
        ["birth-sentinel-1900.csv"],
        ["status.csv"],
        ["negative-net-premium.csv", "--on-error=skip"],
        ["trailer-total.csv", "--on-error=skip"],
        ["map-one-column-two-fields.csv", "--columns=GB=living_base,GB=death_base"],
        ["date-mmddyy-as-serial.csv", "--date-format=MMDDYY"],
    ):
        archive(Path(name).stem, INPUTS / "job.json", f"--inforce={INPUTS}/{name}", *flags)


def record(engine, database):
    def serve(workers):
        words = ["serve", "--listen=127.0.0.1:0", f"--database={database}", f"--workers={workers}"]
        server = subprocess.Popen([BINARY, *words, "--log-level=error"], stdout=subprocess.PIPE)
        return server, server.stdout.readline().decode().split()[-1]

    def call(path, body=None, method=None):
        return DIRECT.open(
            urllib.request.Request(url + path, body, {"Authorization": f"Bearer {key}"}, method=method)
        ).read()

    def post(path, body):
        return f"{path.split('?')[0]}/{json.loads(call(path, body))['id']}"

    def job(name, **fields):
        return post(
            "/v1/jobs", json.dumps(json.loads((EXAMPLES / f"{name}.json").read_text()) | fields).encode()
        )

    key = (
        keelson("keys", "create", f"--database={database}", "--role=admin", "--name=fixture").decode().strip()
    )
    server, url = serve(1)
    inforce = post(
        "/v1/inforce?on_error=skip", keelson("sample", "--contracts=40", "--benefits=all") + b"bad,row\n"
    )
    rates = "".join(f"{age},{min(1, 0.002 * 1.09 ** (age - 40)):.6f}\n" for age in range(40, 115))
    table = post("/v1/mortality-tables", f"age ALB,q\n{rates}".encode())
    assumptions = json.loads((EXAMPLES / "cte.json").read_text())["assumptions"]
    assumptions["mortality"] = {"table": {"upload": table.split("/")[-1]}}
    block = {"contracts": None, "inforce": inforce.split("/")[-1], "assumptions": assumptions}
    block["scenarios"] = {"generator": "academy", "count": 200, "years": 30, "seed": 1}
    others = ["keel", "alternative", "fair-value", "universal-life", "greeks", "attribution", "pricing"]
    jobs = [job("cte", **block), *map(job, others)]
    mapping = "/v1/mappings/admin"
    call(mapping, json.dumps({"keep": {"status": ["ACTIVE"]}}).encode(), "PUT")
    matured = b"A-5,ROLL5,F,1930-02-14,2005-05-20,80000,148000,,9000,0,ACTIVE\n"
    mapped = post("/v1/inforce?mapping=admin", (INPUTS / "status.csv").read_bytes() + matured)
    skipping = {"inforce": mapped.split("/")[-1], "on_error": "skip", "max_set_aside": 0.5}
    jobs.append(
        post("/v1/jobs", json.dumps(json.loads((INPUTS / "job.json").read_text()) | skipping).encode())
    )
    for route in jobs:
        assert json.loads(call(f"{route}?wait=60"))["status"] == "succeeded"
    corrected = post("/v1/jobs", json.dumps(case("fault-gmwb-deferred-worth")).encode())
    call(f"{corrected}?wait=60")
    long_job = case("fault-gmwb-deferred-worth")
    long_job["scenarios"]["count"] = 400_000
    half_done = post("/v1/jobs", json.dumps(long_job).encode())
    while json.loads(call(half_done))["chunks_done"] == 0:
        pass
    server.terminate()
    server.wait()

    server, url = serve(0)
    assert json.loads(call(half_done))["status"] == "running"

    def upload(route, name):
        return post(route, (INPUTS / name).read_bytes()).split("/")[-1]

    def queue(name, **fields):
        return post("/v1/jobs", json.dumps(json.loads((INPUTS / name).read_text()) | fields).encode())

    two_fields = upload("/v1/inforce?columns=GB=living_base,GB=death_base", "map-one-column-two-fields.csv")
    cumulative = upload("/v1/scenario-sets", "scen-cumulative.zip")
    clean = upload("/v1/inforce", "clean.csv")
    touched = {
        "corrected": corrected,
        "half_done": half_done,
        "two_fields": two_fields,
        "cumulative": cumulative,
        "on_two_fields": queue("job.json", inforce=two_fields),
        "on_cumulative": queue("job-scen-cumulative.json", inforce=clean, scenarios={"upload": cumulative}),
    }
    cancelled, queued = job("keel"), job("cte", **block)
    call(f"{cancelled}/cancel", b"")
    paths = [route + part for route in jobs for part in ("", "/input", "/result", "/contracts", "/scenarios")]
    paths += [mapping, mapped, f"{jobs[-1]}/set-aside"]
    replies = {
        path: json.loads(call(path)) for path in [*paths, cancelled, inforce, table, "/v1/signing-key"]
    }
    replies |= {path: call(path).decode() for path in (f"{inforce}/file", f"{inforce}/set-aside?format=csv")}
    kept = {"key": key, "done": jobs[0], "queued": queued, "touched": touched, "replies": replies}
    keep(f"{engine}-replies.json.gz", json.dumps(kept).encode())
    (FOLDER / f"{engine}-archive.zip").write_bytes(call(f"{jobs[0]}/archive"))
    server.terminate()
    server.wait()


FOLDER.mkdir(parents=True)
with tempfile.TemporaryDirectory() as scratch:
    record_runs(scratch)
    record("sqlite", f"sqlite://{scratch}/keelson.db")
    assert not Path(scratch, "keelson.db-wal").exists()
    keep("sqlite.db.gz", Path(scratch, "keelson.db").read_bytes())
record("postgres", POSTGRES)
dump = subprocess.check_output(["pg_dump", "--inserts", "--no-owner", "--no-privileges", POSTGRES])
# Lines that start with a backslash are for psql, not for the server.
keep("postgres.sql.gz", b"\n".join(line for line in dump.split(b"\n") if not line.startswith(b"\\")))
