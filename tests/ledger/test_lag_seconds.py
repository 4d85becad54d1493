"""A start that is exactly `lag_seconds` old is still within the lag, by every way in."""

import pytest

from alphaledger.ledger.storage import clock
from tests.api.calls import create, end, every, ok, start, summary
from tests.ledger.programmes import audit

each_gap = pytest.mark.parametrize(
    ("later", "lag"), [("00:10:00.000000", 1), ("00:10:00.000001", 0)]
)


@each_gap
def test_live(api, ledger, monkeypatch, later, lag):
    monkeypatch.setattr(clock, "now", lambda: "2025-01-01T00:00:00.000000Z")
    create(api, lag_seconds=600)
    end(api, start(api), 0.0001)
    monkeypatch.setattr(clock, "now", lambda: f"2025-01-01T{later}Z")
    foreseen, test = summary(api)["next_alpha_t"], start(api)
    assert (test["lag"], test["conflicts"]["lag"], test["alpha_t"]) == (lag, lag, foreseen)
    audit(ledger)


@each_gap
def test_imported(api, ledger, later, lag):
    create(api, lag_seconds=600)
    history = (
        "p_value,started_at,finished_at\n"
        "0.0001,2025-01-01T00:00:00Z,2025-01-01T00:01:00Z\n"
        f"0.5,2025-01-01T{later}Z,2025-01-02T00:00:00Z\n"
    )
    ok(api.post("/streams/s/import", content=history, headers={"Content-Type": "text/csv"}))
    assert [test["lag"] for test in every(api, "/streams/s/tests")] == [0, lag]
    audit(ledger)
