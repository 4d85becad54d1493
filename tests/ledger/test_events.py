import json
import math

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from alphaledger.core.results import Arm, Result
from alphaledger.ledger.storage import events, records, statements, tables

scalars = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text()
)
values = scalars | st.lists(scalars, max_size=3) | st.dictionaries(st.text(), scalars, max_size=3)
# Some names begin with another, where sorting whole members could differ from sorting names.
names = st.sampled_from(["by", "batch", "batch_size", "e_value", "index", "lag", "lags"])


@settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
@given(st.dictionaries(names, values))
def test_an_event_is_written_as_sorted_compact_json(data):
    at = "2026-01-02T03:04:05.000000Z"
    present = {name: value for name, value in data.items() if value is not None}
    event = {"type": "started", "seq": 7, "data": present, "at": at}
    expected = json.dumps(event, sort_keys=True, separators=(",", ":"))
    assert events.body(at, data, 7, "started") == expected


figures, counts = st.floats(-1e100, 1e100), st.integers(0, 10**15)
rates = st.builds(lambda n, successes: Arm(n, successes), counts, counts)
means = st.builds(lambda n, mean, variance: Arm(n, None, mean, variance), counts, figures, figures)
arms = st.tuples(rates, rates) | st.tuples(means, means)
estimates = st.tuples(figures, figures, st.none() | counts)


@settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
@given(
    arms.map(lambda pair: Result(control=pair[0], treatment=pair[1]))
    | estimates.map(lambda given: Result(None, None, *given))
)
def test_totals_are_stored_as_sorted_compact_json(totals):
    expected = json.dumps(totals.as_dict(), sort_keys=True, separators=(",", ":"))
    assert totals.as_json() == expected
    assert Result.from_json(expected) == totals


def test_an_infinity_never_reaches_postgresql_as_null():
    test = records.TestRecord(
        stream_id=1, number=1, status="finished", alpha_t=0.1, e_value=math.inf
    )
    [(_, [document])] = statements.prepare([statements.RowsToWrite(tables.tests, [test])], False)
    assert json.loads(document)[0]["e_value"] == math.inf
