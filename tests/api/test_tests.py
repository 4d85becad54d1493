import pytest

from tests.api.calls import create, end, every, ok, problem, start, summary


def post_start(api, headers=None, **fields):
    return api.post("/tests/start", json={"stream": "s", **fields}, headers=headers)


def test_an_unknown_stream_opens_no_budget(api):
    assert "POST /streams" in problem(post_start(api), 404, "not-found")["detail"]
    assert ok(api.get("/streams"))["items"] == []


def test_a_retried_start_spends_once(api):
    create(api, deadline_seconds=60)
    fields = {"name": "n", "batch": "b", "metadata": {"x": [1, 2], "a": "\u0000é"}}
    test = start(api, key="clé", **fields)
    assert test["metadata"] == fields["metadata"]
    assert ok(post_start(api, key="clé", **fields)) == test
    assert ok(post_start(api, {"Idempotency-Key": "clé".encode()}, **fields)) == test
    others = {
        "name": "m",
        "batch": "c",
        "metadata": {},
        "lag": 1,
        "deadline": "2031-01-01T00:00:00Z",
    }
    for field, other in others.items():
        refusal = problem(post_start(api, key="clé", **fields | {field: other}), 409, "key-reused")
        assert field in refusal["detail"]
    problem(post_start(api, {"Idempotency-Key": "other"}, key="clé"), 422)
    end(api, test, 0.5)
    again = ok(post_start(api, key="clé", **fields))
    assert (again["id"], again["receipt"]) == (test["id"], test["receipt"])
    assert summary(api)["counts"]["started"] == 1


def test_an_outcome_is_final(api):
    create(api)
    finished, abandoned = start(api), start(api)
    assert (
        end(api, finished, 0.25)
        == end(api, finished, 0.25)
        == ok(api.get(f"/tests/{finished['id']}"))
    )
    first = ok(api.post(f"/tests/{abandoned['id']}/abandon", json={"reason": "bug"}))
    assert first == end(api, abandoned, None)
    assert (first["reason"], first["rejected"]) == ("bug", None)
    for test, action, body in (
        (finished, "finish", {"p_value": 0.0}),
        (finished, "abandon", {}),
        (abandoned, "finish", {"p_value": 0.0}),
    ):
        problem(api.post(f"/tests/{test['id']}/{action}", json=body), 409, "already-ended")
    assert summary(api)["ledger_seq"] == 5


def test_a_p_value_equal_to_the_level_is_a_discovery(api):
    create(api)
    test = start(api)
    assert end(api, test, test["alpha_t"])["rejected"] is True


def test_unknown_ids(api):
    create(api)
    prefix = start(api)["id"].partition("-")[0]
    for test_id in (
        "1",
        f"{prefix}-2",
        f"{prefix}-01",
        f"{prefix}-{10**30}",
        "0" * 12 + "-1",
        "%00",
    ):
        problem(api.get(f"/tests/{test_id}"), 404)
        problem(api.post(f"/tests/{test_id}/finish", json={"p_value": 0.5}), 404)


def test_filters_and_pages(api):
    create(api)
    for number, p_value in enumerate((1e-9, 0.9, None, 1e-9), 1):
        end(
            api,
            start(api, key=f"k{number}", batch=f"b{number // 3}", team="t" * (number % 2)),
            p_value,
        )
    start(api)

    def found(**params):
        return [test["index"] for test in every(api, "/streams/s/tests", limit=1, **params)]

    assert found() == found(order="newest")[::-1] == [1, 2, 3, 4, 5]
    assert (found(status="running"), found(status="abandoned")) == ([5], [3])
    assert (found(rejected=True), found(rejected=False)) == ([1, 4], [2])
    assert (found(key="k2"), found(key="' OR 1=1 --"), found(batch="b1")) == ([2], [], [3, 4])
    assert (found(team="t"), found(team="t", rejected=True)) == ([1, 3], [1])


def test_overdue_tests_are_flagged_and_abandoned_together(api):
    create(api, deadline_seconds=3600)
    late, done = (start(api, deadline="2020-01-01T01:00:00+01:00") for _ in range(2))
    usual = start(api)
    end(api, done, 0.5)
    assert late["deadline"] == "2020-01-01T00:00:00.000000Z"
    assert (late["overdue"], usual["overdue"], summary(api)["overdue"]) == (True, False, 1)
    assert usual["deadline"] > usual["started_at"]
    assert [test["id"] for test in every(api, "/streams/s/tests", overdue=True)] == [late["id"]]
    assert len(every(api, "/streams/s/tests", overdue=False)) == 2
    [abandoned] = ok(api.post("/streams/s/abandon-overdue"))["items"]
    assert (abandoned["id"], abandoned["status"]) == (late["id"], "abandoned")
    assert ok(api.post("/streams/s/abandon-overdue"))["items"] == []


def bulk_start(api, tests, **options):
    return api.post("/tests/bulk-start", json={"stream": "s", "tests": tests}, **options)


@pytest.mark.slow
def test_bulk_calls_equal_single_ones_and_may_be_retried(api):
    create(api)
    create(api, "single")
    tests = [{"key": f"k{number}", "batch": number // 40} for number in range(100)]
    started = ok(bulk_start(api, tests), 201)["items"]
    assert ok(bulk_start(api, tests))["items"] == started
    singles = [start(api, "single", **test) for test in tests]
    assert [test["alpha_t"] for test in started] == [test["alpha_t"] for test in singles]

    outcomes = [{"id": test["id"], "p_value": 10.0 ** -(test["index"] % 9)} for test in started]
    finished = ok(api.post("/tests/bulk-finish", json={"tests": outcomes}))
    assert ok(api.post("/tests/bulk-finish", json={"tests": outcomes})) == finished
    assert finished["items"] == every(api, "/streams/s/tests")
    for test, outcome in zip(singles, outcomes, strict=True):
        end(api, test, outcome["p_value"])
    assert summary(api)["next_alpha_t"] == summary(api, "single")["next_alpha_t"]


def test_bulk_calls_are_all_or_nothing(api):
    create(api, gamma={"horizon": 3})
    before = summary(api)
    shared = {"headers": {"Idempotency-Key": "call"}}
    assert problem(bulk_start(api, [{}] * 4, **shared), 409, "horizon-reached")["item"] == 3
    for unsafe in ([{}], [{"key": "a"}, {"key": "a"}], [{"key": "a"}, {"key": "b", "lag": -1}], []):
        problem(bulk_start(api, unsafe), 422)
    assert summary(api) == before

    first, second = ok(bulk_start(api, [{}] * 2, **shared), 201)["items"]
    assert (first["key"], first["alpha_t"]) == ("call#0", before["next_alpha_t"])
    end(api, second, 0.5)
    before = summary(api)
    outcomes = [{"id": test["id"], "p_value": 0.0} for test in (first, second)]
    assert problem(api.post("/tests/bulk-finish", json={"tests": outcomes}), 409)["item"] == 1
    create(api, "other")
    outcomes[1]["id"] = start(api, "other")["id"]
    problem(api.post("/tests/bulk-finish", json={"tests": outcomes}), 422)
    assert summary(api) == before
    assert start(api)["alpha_t"] == before["next_alpha_t"]
