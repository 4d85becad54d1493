import json

import pytest

from alphaledger import Stream
from tests.reference import CASES, MORE, STEADY, calls, close_to, each_of, end, levels


def test_all_cases_are_present():
    assert (len(CASES), len(STEADY), len(MORE)) == (59, 13, 38)


@each_of(CASES + STEADY)
def test_levels(case):
    found = levels(case["stream"], case["tests"])
    assert found == close_to(case["alpha_t"])
    assert len(found) + 1 == case.get("refused_from", len(case["tests"]) + 1)


@pytest.mark.parametrize("restarts", [False, True])
@each_of(MORE)
def test_levels_and_decisions(case, restarts):
    stream, count = Stream(**case["stream"]), len(case["tests"])
    found, rejected_at = [None] * count, [None] * count
    closing = [("close", None, case["tests"][-1]["batch"])] if stream.procedure.needs_batch else []
    for call, index, argument in [*calls(case["tests"]), *closing]:
        if call == "start":
            found[index - 1] = stream.start(**argument).alpha_t
        elif call == "close":
            stream.close_batch(argument)
        elif end(stream, index, argument):
            rejected_at[index - 1] = stream.started
        for decision in stream.decisions():
            found[decision.index - 1] = decision.decision_level
            if decision.rejected:
                rejected_at[decision.index - 1] = rejected_at[decision.index - 1] or stream.started
        if restarts:
            stream = Stream.restore(*json.loads(json.dumps([stream.settings, stream.state()])))
    assert found == close_to(case["alpha_t"])
    assert [at is not None for at in rejected_at] == case["rejected"]
    assert rejected_at == case.get("rejected_at", rejected_at)
    assert stream.discoveries == sum(case["rejected"])
