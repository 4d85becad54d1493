"""Writes a release's fixtures into `tests/data/`: `python -m tests.released.freeze COMMIT`.

Run it once, with the Python of an environment that has that release installed. It reaches the
release only by its routes and commands. All of the data is made up.
"""

import json
import lzma
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from tests.api.calls import create, every, ok, post, start, summary
from tests.postgres import Postgres
from tests.released.releases import DATA, level_after_wins
from tests.released.surface import surface
from tests.servers import patched_server, run_cli, wait_for
from tests.webhooks.receiver import Receiver

# So that these short streams have snapshots, with events after them.
OFTEN = "import alphaledger.ledger.changes.state_cache as cache; cache.CHECKPOINT_EVERY = 5"
FIRST_START = {"stream": "shop", "key": "clé", "name": "=First", "team": "a", "metadata": {"n": 1}}


def counts(control, treatment):
    arms = {"control": control, "treatment": treatment}
    return {name: {"successes": successes, "n": n} for name, (successes, n) in arms.items()}


def means(difference, control=(5000, 40.0), treatment=(45000, 120.0)):
    """An arm is its n and variance. By default Welch's standard error is 0.10, the pooled 0.16."""
    return {
        "control": {"n": control[0], "mean": 1.0, "variance": control[1]},
        "treatment": {"n": treatment[0], "mean": 1.0 + difference, "variance": treatment[1]},
    }


HALFWAY = {"control": (2500, 40.0), "treatment": (22500, 120.0)}
NO_VARIANCE = {
    "control": {"n": 100, "mean": 0, "variance": 0},
    "treatment": {"n": 900, "mean": 1.5, "variance": 72.8},
}


def play(api, stream, key, *calls, **fields):
    """Start a test, and make each call on it: an action and its body."""
    test = start(api, stream, key=key, **fields)
    for action, body in calls:
        ok(post(api, test, action, **body))
    return test


def close(api, stream, **what):
    ok(api.post(f"/streams/{stream}/batches/close", json=what))


def one_procedure(api, procedure):
    name, evidence = procedure["name"], procedure["evidence"]
    values = {"effect_size": 2, "prior_weight": 1.5, "penalty_weight": 1, "weight": 2, "window": 3}
    fields = {option["name"]: values[option["name"]] for option in procedure["start_fields"]}
    create(api, name, procedure=name)
    for number, p_value in enumerate((1e-6, 0.7, None, 0.004, 1e-5, 0.2)):
        batch = {"batch": f"b{number // 3}"} if name.startswith("batch-") else {}
        test = start(api, name, **fields, **batch)
        if p_value is None:
            ok(post(api, test, "abandon"))
        elif number < 5:
            ok(post(api, test, "finish", **{evidence: p_value ** (evidence == "p_value" or -1)}))


def shop(api):
    """Every kind of call and result but unequal means, by several teams."""
    create(api, "shop", procedure="saffron-steady", description="Made up", deadline_seconds=86400)
    ok(api.put("/streams/shop/caps", json={"default": True, "max_running": 500}))
    ok(api.put("/streams/shop/caps", json={"team": "b", "max_starts_per_day": 900}))
    labels = {"experiment": "banner", "variant": "green", "metric": "orders"}
    rates = counts((900, 9000), (1100, 9000))
    ok(post(api, start(api, **FIRST_START), "finish", p_value=0.0001, estimate=0.3))
    play(api, "shop", "rates", ("finish", rates), weight=2, **labels)
    play(api, "shop", "loss", ("finish", {"estimate": 5, "standard_error": 1}), better="lower")
    play(
        api, "shop", "equal", ("finish", means(0.4, (9000, 40), (9000, 90))), alternative="greater"
    )
    play(api, "shop", "broken", ("abandon", {"reason": "A bug; twice"}), team="b", lag=1)
    mistyped = {"reason": "Mistyped", "p_value": 0.3}
    play(api, "shop", "exact", ("finish", {"p_value": 0.0003}), ("correct", mistyped))
    late = play(api, "shop", "late", ("finish", {"p_value": 0.00003}))
    withdrawal = ("correct", {"reason": "Bots", "withdraw": True})
    play(api, "shop", "withdrawn", ("finish", {"p_value": 0.9}), withdrawal)
    ok(post(api, late, "correct", **mistyped))
    play(api, "shop", "revived", ("abandon", {}), ("correct", {"reason": "Found", **rates}))
    first = ("looks", {"estimate": 11, "standard_error": 9, "n": 4000})
    second = {"estimate": 31, "standard_error": 6, "n": 9000}
    play(api, "shop", "stopped", first, ("looks", second), planned_n=20000)
    play(api, "shop", "final", first, ("looks", first[1] | {"final": True}), planned_n=4000)
    mended = ("correct", {"reason": "Mistyped", "estimate": 13, "standard_error": 6})
    play(api, "shop", "mended", first, ("looks", second), mended, planned_n=20000)
    # Both arms have the same rate in each period, but the second period has another split.
    ramp = counts((9000, 90000), (1000, 10000)), counts((15000, 140000), (7000, 60000))
    play(api, "shop", "ramp-up", *(("looks", totals) for totals in ramp), planned_n=200000)
    play(api, "shop", "ramp-up to come", ("looks", ramp[0]), planned_n=200000)
    play(api, "shop", "uneven rates", ("finish", counts((900, 9000), (900, 7000))))
    for dataset in ("closed", "open"):
        for team in "ab":
            key = f"{dataset} {team}"
            play(api, "shop", key, ("finish", {"p_value": 0.0002}), dataset=dataset, team=team)
    close(api, "shop", dataset="closed")
    play(api, "shop", "batched", ("finish", {"p_value": 0.6}), batch="week 1", team="a")
    close(api, "shop", batch="week 1", team="a")
    launch = {"stream": "shop", "close_batch": True, "tests": [{"key": "x"}, {"key": "y"}]}
    ok(api.post("/tests/bulk-start", json=launch), 201)
    play(api, "shop", "overdue", deadline="2026-01-01T00:00:00Z")


def unequal_means(api, name, **settings):
    """At levels under 0.015, a key with `welch` is a discovery only by that standard error."""
    create(api, name, **settings)
    shift = 0.06 * settings["procedure"].startswith("e-")  # An e-value asks for more.
    batch = {"batch": "first"} if settings["procedure"] == "batch-bh" else {}
    near, far = means(0.38 + shift), means(0.5 + shift)

    def run(key, *calls, **fields):
        return play(api, name, key, *calls, **batch, **fields)

    run("clear", ("finish", means(1.0)))
    run("welch", ("finish", near))
    run("welch loss", ("finish", means(-0.38 - shift)), alternative="less")
    run("welch corrected", ("finish", means(0.1)), ("correct", {"reason": "Mistyped", **near}))
    run("pooled is smaller", ("finish", means(0.7, (5000, 120.0), (45000, 40.0))))
    early = ("looks", means(0.3, **HALFWAY))
    run("welch looks", early, ("looks", far | {"final": True}), planned_n=50000)
    mended = ("correct", {"reason": "Mistyped", **far})
    run("welch look corrected", early, ("abandon", {}), mended, planned_n=50000)
    run("no variance", ("looks", NO_VARIANCE | {"final": True}), planned_n=5000)
    quiet = NO_VARIANCE | {"treatment": NO_VARIANCE["treatment"] | {"mean": 0.3}}
    if batch:
        close(api, name, **batch)
        batch = {"batch": "second"}
    run("awaits a decision", ("finish", means(0.319)))
    run("running fixed")
    run("running looks", ("looks", means(0.45, **HALFWAY)), planned_n=50000)
    run("running no variance", ("looks", quiet), planned_n=5000)
    if batch:
        close(api, name, **batch)


def imported(api):
    create(api, "past", procedure="lord", lag_seconds=3600)
    history = (
        "id,started_at,finished_at,p_value,control_n,control_mean,control_variance,"
        "treatment_n,treatment_mean,treatment_variance\n"
        "a,2025-01-06,2025-01-20,0.00001,,,,,,\n"
        "welch,2025-01-21,2025-02-01,,5000,1,40,45000,1.38,120\n"
        "c,2025-01-22,2025-02-09,0.4,,,,,,\n"
    )
    ok(api.post("/streams/past/import", content=history, headers={"Content-Type": "text/csv"}))
    ok(api.post("/streams/past/archive"))


def webhooks(api, receiver):
    """One has delivered some messages and owes one. The other is disabled, and behind."""
    receiver.answer = lambda number: 204 if number < 3 else (503, {"Retry-After": "3600"})
    create(api, "hooked")
    bodies = ({"description": "Chat"}, {"events": ["test.looked", "test.discovery"]})
    path = "/streams/hooked/webhooks"
    made = [ok(api.post(path, json={"url": receiver.url, **body}), 201) for body in bodies]
    ok(api.post(f"{path}/{made[1]['id']}/disable"))
    play(api, "hooked", "won", ("finish", {"p_value": 1e-6}))
    wait_for(lambda: ok(api.get(f"{path}/{made[0]['id']}"))["last_error"])
    return {hook["id"]: hook["secret"] for hook in made}


def answers(api, name):
    """What each route that reads the stream's stored rows says, by its path."""
    stream = f"/streams/{name}"
    lists = ("tests", "batches", "datasets", "teams", "conflicts", "webhooks")
    said = {f"{stream}/{part}": every(api, f"{stream}/{part}") for part in lists}
    paths = [f"/tests/{test['id']}/looks" for test in said[f"{stream}/tests"] if test["looks"]]
    paths += [f"{stream}/webhooks/{hook['id']}/deliveries" for hook in said[f"{stream}/webhooks"]]
    return said | {path: every(api, path) for path in paths}


def stream_record(api, name):
    tests, ledger = every(api, f"/streams/{name}/tests"), api.get(f"/streams/{name}/ledger").text
    created = json.loads(ledger.partition("\n")[0])["data"]
    return {
        "name": name,
        "settings": created["settings"] | {"lag_seconds": created.get("lag_seconds")},
        "stream": summary(api, name),
        "tests": [[t["id"], t["alpha_t"], t["rejected"], t["receipt"]] for t in tests],
        "answers": answers(api, name),
        "ledger": ledger,
        "csv": api.get(f"/streams/{name}/export?format=csv").text,
        "jsonl": api.get(f"/streams/{name}/export?format=jsonl").text,
    }


def dump_postgresql(source):
    with Postgres() as server:
        url = server.new_database()
        run_cli("move", source, url).check_returncode()
        command = [server.programs / "pg_dump", "--inserts", "--no-owner", "--no-privileges", url]
        script = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    # Comments, psql's own commands, and settings that depend on the server's version.
    return re.sub(r"(?m)^(--|\\|SET |SELECT pg_catalog.set_config).*\n|^\n", "", script)


def freeze(commit, folder):
    url, copy = f"sqlite:///{folder}/live.db", folder / "copy.db"
    with (
        patched_server(url, OFTEN, "--allow-private-webhooks") as server,
        httpx.Client(base_url=server.url, trust_env=False, timeout=60) as api,
        Receiver() as receiver,
    ):
        token = ok(api.post("/tokens", json={"role": "admin"}), 201)["token"]
        api.headers["Authorization"] = f"Bearer {token}"
        ok(api.post("/tokens", json={"role": "writer", "team": "a", "streams": ["shop"]}), 201)
        reader = ok(api.post("/tokens", json={"role": "reader"}), 201)
        ok(api.post(f"/tokens/{reader['id']}/revoke"))
        for procedure in ok(api.get("/procedures"))["items"]:
            one_procedure(api, procedure)
        shop(api)
        unequal_means(api, "means", procedure="saffron-steady")
        unequal_means(api, "means-e", procedure="e-toad", window=20)
        unequal_means(api, "means-toad", procedure="toad", window=20)
        unequal_means(api, "means-batch", procedure="batch-bh")
        imported(api)
        facts = {"token": token, "start": FIRST_START, "secrets": webhooks(api, receiver)}
        facts["answers"] = {"/tokens": every(api, "/tokens")}
        streams = [stream_record(api, stream["name"]) for stream in every(api, "/streams")]
        run_cli("backup", copy, "--database-url", url).check_returncode()
        for stream in streams:
            stream["level_after_wins"] = level_after_wins(api, stream["name"])
    with closing(sqlite3.connect(copy)) as database:
        files = {"sqlite.sql": "\n".join(database.iterdump()) + "\n"}
    files["postgresql.sql"] = dump_postgresql(f"sqlite:///{copy}")
    files["database.json"] = json.dumps(facts)
    files["streams.jsonl"] = "".join(json.dumps(stream) + "\n" for stream in streams)
    files["surface.txt"] = "\n".join(sorted(surface())) + "\n"
    for name, text in files.items():
        with lzma.open(DATA / f"{commit}-{name}.xz", "x") as file:
            file.write(text.encode())


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        freeze(sys.argv[1], Path(temporary))
