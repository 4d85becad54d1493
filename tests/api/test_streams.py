import pytest

from alphaledger.core.procedures import PROCEDURES
from tests.api.calls import create, end, every, ok, problem, start, summary
from tests.reference import close_to

GAMMA_1 = 0.4374901657744737  # 1 / ζ(1.6), as onlineFDR has it to ten places.


def test_a_new_stream_shows_its_defaults_and_reading_spends_nothing(api):
    made = create(api)
    assert made == summary(api) == summary(api)
    assert (made["procedure"], made["alpha"], made["w0"], made["lambda"]) == (
        "saffron",
        0.05,
        0.025,
        0.5,
    )
    assert made["gamma"] == {"kind": "power", "exponent": 1.6}
    assert made["next_alpha_t"] == close_to(0.5 * 0.025 * GAMMA_1)
    assert start(api)["alpha_t"] == made["next_alpha_t"]


def test_counts_wealth_and_estimate(api):
    create(api)
    tests = [start(api) for _ in range(4)]
    for test, p_value in zip(tests, (1e-6, 0.9, None), strict=False):
        end(api, test, p_value)
    found = summary(api)
    assert found["counts"] == {
        "started": 4,
        "running": 1,
        "finished": 2,
        "abandoned": 1,
        "discoveries": 1,
    }
    stakes = sum(test["alpha_t"] / 0.5 for test in tests[1:])
    assert (found["wealth"], found["fdp_estimate"]) == close_to((0.05 - stakes, stakes))


def test_creating_again(api):
    create(api, alpha=0.1, description="ours")
    ok(api.post("/streams", json={"name": "s", "alpha": 0.1, "w0": 0.05, "procedure": "saffron"}))
    for other in ({}, {"alpha": 0.1, "lag": 1}, {"alpha": 0.1, "description": "theirs"}):
        problem(api.post("/streams", json={"name": "s", **other}), 409, "stream-exists")
    assert summary(api)["ledger_seq"] == 1


def test_streams_are_paged(api):
    names = [create(api, f"s{number}")["name"] for number in range(5)]
    assert [stream["name"] for stream in every(api, "/streams", limit=2)] == names


def test_conflicts_give_each_reason(api):
    create(api, lag=1, overlapping_batches=True)
    running, batched, free, lagged = (start(api, batch=b) for b in (None, "b", None, None))
    for test in (batched, free, lagged):
        end(api, test, 0.5)
    listed = ok(api.get("/streams/s/conflicts"))
    reasons = {test["id"]: test["reasons"] for test in listed["items"]}
    assert reasons == {running["id"]: ["running"], batched["id"]: ["batch"], lagged["id"]: ["lag"]}
    assert every(api, "/streams/s/conflicts", limit=1) == listed["items"]
    assert (
        start(api)["conflicts"]
        == listed["counts"]
        == {"total": 3, "running": 1, "lag": 1, "batch": 1}
    )


def test_closing_a_batch_releases_its_discovery(api):
    create(api, overlapping_batches=True)
    end(api, start(api, batch="a"), 1e-9)
    start(api, batch=7)
    assert [batch["batch"] for batch in every(api, "/streams/s/batches", limit=1)] == ["a", "7"]
    before = summary(api)["next_alpha_t"]
    for _ in range(2):
        assert ok(api.post("/streams/s/batches/close", json={"batch": "a"}))["status"] == "closed"
    assert summary(api)["next_alpha_t"] > before
    problem(api.post("/tests/start", json={"stream": "s", "batch": "a"}), 409, "batch-closed")
    problem(api.post("/streams/s/batches/close", json={"batch": "typo"}), 404)


def test_a_batch_closed_by_the_next_stays_closed(api):
    create(api)
    start(api, batch="a")
    start(api, batch="b")
    problem(api.post("/tests/start", json={"stream": "s", "batch": "a"}), 409, "batch-closed")


def test_an_archived_stream_lets_tests_end(api):
    create(api)
    test = start(api, key="k")
    for _ in range(2):
        assert ok(api.post("/streams/s/archive"))["next_alpha_t"] is None
    problem(api.post("/tests/start", json={"stream": "s"}), 409, "stream-archived")
    assert ok(api.post("/tests/start", json={"stream": "s", "key": "k"})) == test
    assert end(api, test, 0.0)["rejected"]
    kinds = [event["type"] for event in every(api, "/streams/s/events", limit=3)]
    assert kinds == ["created", "started", "archived", "finished"]
    assert [event["seq"] for event in every(api, "/streams/s/events", after=2)] == [3, 4]


@pytest.mark.parametrize(
    ("settings", "first", "second", "code"),
    [
        ({"gamma": {"horizon": 1}}, {}, {}, "horizon-reached"),
        ({"procedure": "lord-3"}, {}, {}, "still-running"),
    ],
)
def test_a_refused_start_changes_nothing(api, settings, first, second, code):
    create(api, **settings)
    start(api, **first)
    before = summary(api)
    assert before["next_alpha_t"] is None
    refusal = problem(api.post("/tests/start", json={"stream": "s", **second}), 409, code)
    assert refusal["detail"] == before["next_refusal"]
    assert summary(api) == before


def test_a_lag_too_large_is_told_the_largest_allowed(api):
    create(api)
    for _ in range(3):
        start(api)
    refusal = problem(
        api.post("/tests/start", json={"stream": "s", "lag": 2}), 409, "lag-too-large"
    )
    assert refusal["max_lag"] == 1
    assert start(api, lag=1)["index"] == 4


def test_each_procedure_is_listed_with_defaults_that_make_a_stream(api):
    listed = ok(api.get("/procedures"))["items"]
    assert [procedure["name"] for procedure in listed] == list(PROCEDURES)
    for procedure in listed:
        made = create(api, procedure["name"], **procedure["defaults"])
        ours, general = (
            [(claim["controls"], claim["assumption"]) for claim in answer["claims"]]
            for answer in (made, procedure)
        )
        assert ours == general != []


def test_e_values_weights_and_abstention(api):
    create(api, "e", procedure="e-lond")
    test = start(api, "e")
    path = f"/tests/{test['id']}/finish"
    problem(api.post(path, json={"p_value": 0.01}), 422)
    assert ok(api.post(path, json={"e_value": 1 / test["alpha_t"]}))["rejected"]

    restart = {"level_below": 1e-3, "memory_below": 0.01}
    create(api, procedure="mem-lord", decay=0.9, restart=restart)
    weighted = start(api, prior_weight=5)
    assert weighted["prior_weight_used"] == close_to(1 / (1 - 0.025))
    end(api, weighted, 0.0)
    abstained = start(api)
    assert (abstained["status"], abstained["alpha_t"]) == ("abstained", 0)
    problem(api.post(f"/tests/{abstained['id']}/finish", json={"p_value": 0}), 409)
    assert summary(api)["counts"]["abstained"] == 1
    assert summary(api)["claims"] == []
