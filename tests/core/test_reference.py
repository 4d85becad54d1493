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


def test_the_first_example_of_onlinefdr():
    """Its README's p-values, shuffled within each date, and three of the levels that it prints."""
    p_values = [2.9e-14, 0.00143, 0.06514, 0.00174, 0.00171, 0.27201, 3.61e-5, 0.79149, 7.59e-8]
    p_values += [0.28295, 0.69274, 0.72342, 0.30443, 0.54757, 0.000487]
    found = levels({"procedure": "lond", "plus_one": True}, [{"p_value": p} for p in p_values])
    assert found[6:9] == close_to([0.0005319444, 0.0007117838, 0.0006421423], 1e-7)
    assert sum(Stream("lond", plus_one=True).judge(p_values)) == 4
    assert sum(Stream("lond").judge(p_values)) == 3
