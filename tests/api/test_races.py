"""Calls that race on two replicas, each with its own connections and cached state."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Barrier

import pytest

from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.migrations import open_database
from tests.api.calls import create, every, post, start, summary
from tests.conftest import http_client
from tests.ledger.programmes import audit

CROSSING = {"estimate": 9, "standard_error": 1, "n": 500}
MENDED = {"reason": "slip", "p_value": 0.6}
ON_SEQUENTIAL = [
    *[("looks", CROSSING)] * 2,
    ("looks", CROSSING | {"n": 600}),
    ("looks", CROSSING | {"estimate": 0, "n": 400, "final": True}),
    ("abandon", {}),
    ("finish", {"p_value": 0.5}),
    *[("correct", MENDED)] * 2,
]
ON_FIXED = [
    *[("finish", {"p_value": 1e-9})] * 2,
    ("finish", {"estimate": 9, "standard_error": 1}),
    ("looks", CROSSING),
    ("abandon", {}),
    ("correct", {"reason": "void", "withdraw": True}),
    *[("correct", MENDED)] * 2,
]


@pytest.mark.slow
def test_racing_looks_finishes_and_corrections_end_a_test_once(api, ledger, database_url):
    create(api, procedure="saffron-steady")
    with (
        closing(open_database(database_url)) as database,
        http_client(Ledger(database)) as other,
        ThreadPoolExecutor(8) as pool,
    ):
        together = Barrier(8)

        def call(replica, test, action, body):
            together.wait(60)
            return post(replica, test, action, **body).status_code

        for turn in range(16):
            test = start(api, planned_n=1000) if turn % 2 else start(other)
            calls = ON_SEQUENTIAL if turn % 2 else ON_FIXED
            turned = calls[turn // 2 :] + calls[: turn // 2]
            sent = [pool.submit(call, [api, other][i % 2], test, *c) for i, c in enumerate(turned)]
            assert {200} <= {answer.result() for answer in sent} <= {200, 409, 422}
    events, tests = every(api, "/streams/s/events"), every(api, "/streams/s/tests")
    ends = Counter(e["data"]["index"] for e in events if e["type"] in ("finished", "abandoned"))
    assert ends == dict.fromkeys(range(1, 17), 1)
    for test in tests:
        reasons = [made["reason"] for made in test["corrections"]]
        assert (len(set(reasons)), test["looks"] <= 1) == (len(reasons), True)
    counts = summary(api)["counts"]
    assert (counts["running"], counts["discoveries"]) == (
        0,
        sum(bool(t["rejected"]) for t in tests),
    )
    audit(ledger)
