import pytest

from tests.api.calls import create, end, problem, start
from tests.reference import calls, close_to, each_case


@pytest.mark.slow
@each_case
def test_levels_over_http(api, case):
    create(api, **case["stream"])
    started = []
    for call, index, argument in calls(case["tests"]):
        if index == case.get("refused_from"):
            problem(api.post("/tests/start", json={"stream": "s"}), 409, "stream-stopped")
            break
        if call == "start":
            started.append(start(api, **argument))
        else:
            ended = end(api, started[index - 1], argument)
            expected = None if argument is None else argument <= case["alpha_t"][index - 1]
            assert ended["rejected"] is expected
    assert [test["alpha_t"] for test in started] == close_to(case["alpha_t"])
