"""What each release wrote into `tests/data/`. Read a compressed file with `xzcat`."""

import json
import lzma
from contextlib import closing
from functools import cache
from pathlib import Path

from alphaledger.ledger.storage.database import Database
from tests.api.calls import every, ok, post, summary
from tests.reference import close_to

DATA = Path(__file__).parents[1] / "data"
RELEASES = ("fc131a1", "45bbc18")


def read(release, name):
    return lzma.decompress((DATA / f"{release}-{name}.xz").read_bytes()).decode()


@cache
def streams_of(release):
    """Each stream's ledger and exports, and what the release answered about it, by its name."""
    streams = map(json.loads, read(release, "streams.jsonl").splitlines())
    return {stream["name"]: stream for stream in streams}


def next_level(api, name):
    """0 where a plain start would be refused."""
    return summary(api, name)["next_alpha_t"] or 0


def level_after_wins(api, name):
    """End each running test as a discovery, by calls that every release judges alike."""
    for test in every(api, f"/streams/{name}/tests", status="running"):
        if test.get("planned_n"):
            totals = {"estimate": 6, "standard_error": 1, "n": 2 * test["planned_n"]}
            ok(post(api, test, "looks", **totals, final=True))
        else:
            win = {"e_value": 1e4} if name in ("e-lond", "e-toad", "means-e") else {"p_value": 1e-4}
            ok(post(api, test, "finish", **win))
    return next_level(api, name)


def load_database(url, release):
    """Fill an empty database with the release's own. Returns its token and what it answered."""
    with closing(Database(url)) as database, database.engine.connect() as connection:
        script = read(release, f"{connection.dialect.name}.sql")
        driver = connection.connection.driver_connection
        (driver.executescript if database.is_sqlite else driver.execute)(script)
    return json.loads(read(release, "database.json"))


def as_then(now, then):
    """`now`, less the members that answers have gained since `then`."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: as_then(now[name], then[name]) for name in then if name in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_then, now, then))
    return now


def decisions(api, name):
    return [[t["id"], t["alpha_t"], t["rejected"]] for t in every(api, f"/streams/{name}/tests")]


def check_answers(api, lists, stream=None):
    """Each list, by its path, and the stream still have every member that they had."""
    if stream:
        numbers = {name: close_to(v) for name, v in stream.items() if isinstance(v, float)}
        then = _lasting(stream) | numbers
        assert as_then(summary(api, stream["name"]), then) == then
    for path, items in lists.items():
        then = [_lasting(item) for item in items]
        assert as_then(every(api, path), then) == then, path


def _lasting(answer):
    """Without what the passing of time changes, or the wording of a promise."""
    passing = {"overdue", "starts_today", "weight_today", "guarantee", "claims"}
    return {name: value for name, value in answer.items() if name not in passing}
