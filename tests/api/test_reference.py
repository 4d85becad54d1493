"""The reference streams over HTTP, with restarts on the way."""

from collections import Counter
from operator import itemgetter

import httpx
import pytest

from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes import state_cache
from tests.api.calls import create, end, every, ok, post, problem, start, summary
from tests.engines import on_alternate_engines
from tests.ledger.programmes import audit
from tests.reference import CASES, MORE, STEADY, calls, close_to
from tests.servers import Server

pytestmark = pytest.mark.slow


def parts_of(case):
    """What the service has to pass on to the core, or to store, for this case to come out right."""
    procedure = case["stream"]["procedure"]
    fields = {(name, value is None) for test in case["tests"] for name, value in test.items()}
    return {procedure, *case["stream"], *case.keys(), *fields}


def covering(cases):
    """Few cases that together have every part of all. `core/test_reference.py` plays them all."""
    parts = [(parts_of(case), case) for case in cases]
    wanted = set().union(*(own for own, _ in parts))
    while wanted:
        own, best = max(parts, key=lambda pair: (len(pair[0] & wanted), len(pair[0])))
        wanted -= own
        yield best


def played(api, case, name="s"):
    """Yields the count of calls after each one, and at the end checks the stream."""
    create(api, name, **case["stream"])
    evidence = "e_value" if case["stream"]["procedure"].startswith("e-") else "p_value"
    started = []
    for count, (call, index, argument) in enumerate(calls(case["tests"]), 1):
        if index == case.get("refused_from"):
            problem(api.post("/tests/start", json={"stream": name}), 409, "stream-stopped")
            break
        if call == "start":
            started.append(start(api, name, **argument))
        elif argument is None:
            assert end(api, started[index - 1], None)["rejected"] is None
        else:
            ended = ok(post(api, started[index - 1], "finish", **{evidence: argument}))
            if "rejected" not in case:
                assert ended["rejected"] is (argument <= case["alpha_t"][index - 1])
        yield count
    if started[-1]["batch"]:
        ok(api.post(f"/streams/{name}/batches/close", json={"batch": started[-1]["batch"]}))
    tests = every(api, f"/streams/{name}/tests")
    levels = [t["alpha_t"] if t["decision_level"] is None else t["decision_level"] for t in tests]
    assert levels == close_to(case["alpha_t"])
    assert [test["alpha_t"] for test in tests] == [test["alpha_t"] for test in started]
    if "rejected" in case:
        assert [bool(test["rejected"]) for test in tests] == list(map(bool, case["rejected"]))
        assert summary(api, name)["counts"]["discoveries"] == sum(map(bool, case["rejected"]))
    if "rejected_at" in case:
        seen, found_at = Counter(), {}
        for event in every(api, f"/streams/{name}/events"):
            seen[event["type"]] += 1
            if event["data"].get("rejected"):
                found_at.setdefault(event["data"]["index"], seen["started"])
        assert [found_at.get(test["index"]) for test in tests] == case["rejected_at"]


@on_alternate_engines("case", covering(CASES + STEADY + MORE), itemgetter("name"))
def test_reference_streams_with_restarts(api, ledger, case, monkeypatch):
    """Every seventh call finds no state in memory: only a snapshot, and the events since."""
    monkeypatch.setattr(state_cache, "CHECKPOINT_EVERY", 16)
    for count in played(api, case):
        if count % 7 == 0:
            ledger.cache.take(ledger.stream_id(OWNER, "s"))
    audit(ledger)


def test_a_server_killed_inside_undecided_batches_and_open_windows(ledger, database_url):
    names = (
        "batch-bh/async+abandoned",
        "batch-storey-bh/batch",
        "toad/windows",
        "e-toad/one-family",
    )
    cases = {case["stream"]["procedure"]: case for case in MORE if case["name"] in names}
    assert len(cases) == len(names)
    with Server(database_url) as server, httpx.Client(base_url=server.url, timeout=60) as api:
        plays = {name: played(api, case, name) for name, case in cases.items()}
        for name, play in plays.items():
            for count in play:
                if count > 60 and every(
                    api, f"/streams/{name}/tests", status="finished", final=False
                ):
                    break
            else:
                pytest.fail(f"No result of {name} awaited its decision.")
        server.kill()
        server.start()
        for name, play in plays.items():
            assert list(play)
            audit(ledger, name)
