"""Imports over HTTP: their advice and progress, and live streams through export and back."""

import json
import random
import re

import pytest

from alphaledger.history.replay import replay
from alphaledger.ledger.audit.ledger_files import audit_lines
from alphaledger.ledger.audit.table_check import all_streams, audit_stream
from alphaledger.service import uploads
from tests.history.files import DATA, read
from tests.history.test_results import LOOKS
from tests.ledger.programmes import audit
from tests.reference import close_to

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def upload(api, content, name="past", **query):
    headers = {"Content-Type": "application/octet-stream"}
    return api.post(f"/streams/{name}/import", content=content, params=query, headers=headers)


@on_sqlite
def test_a_sorted_file_is_refused_until_accepted(api):
    content = (DATA / "sorted-by-p.csv").read_bytes()
    refusal = upload(api, content, create="{}").json()
    assert (refusal["status"], refusal["field"]) == (422, "accept_sorted")
    assert "accept_sorted=true" in refusal["detail"]
    assert api.get("/streams/past").status_code == 404
    answer = upload(api, content, create="{}", accept_sorted=True).json()
    assert "sorted" in answer["warnings"][0]
    assert answer["columns"] == {"id": "id", "p_value": "p_value"}


@on_sqlite
@pytest.mark.slow
def test_progress_ends_with_the_result_or_the_problem_and_the_work_is_done_once(api, monkeypatch):
    made, steps = [], uploads.History.steps
    monkeypatch.setattr(uploads.History, "steps", lambda *given: made.append(1) or steps(*given))

    def lines(content):
        answer = upload(api, content, create='{"procedure": "lond"}', progress=True)
        return [json.loads(line) for line in answer.text.splitlines()]

    assert lines("p\n7\n")[-1]["problem"]["row"] == 2
    *before, last = lines("p\n" + "1\n" * 3000)
    assert (last["result"]["counts"]["started"], made) == (3000, [1])
    assert {tuple(line["progress"]) for line in before} == {("stage", "done", "total")}


@on_sqlite
@pytest.mark.parametrize("create", ["[]", "{", '{"alpha": 7}', '{"self": 1}', '{"a": NaN}'])
def test_bad_settings(api, create):
    assert upload(api, "p\n1\n", create=create).status_code == 422


@on_sqlite
def test_looks_import_as_they_replay(api):
    upload(api, LOOKS, create='{"procedure": "saffron-steady"}').raise_for_status()
    stored = api.get("/streams/past/tests").json()["items"]
    replayed = replay(read(LOOKS), {"procedure": "saffron-steady"}).results()
    names = ("alpha_t", "p_value", "verdict", "status")
    assert [[t[n] for n in names] for t in stored] == [
        [getattr(t, n) for n in names] for t in replayed
    ]
    assert [test["looks"] for test in stored] == [2, 2, 1]


@on_sqlite
def test_a_lag_in_time_follows_the_files_times_and_survives_an_export(api):
    def lags(name, content):
        api.post("/streams", json={"name": name, "lag_seconds": 3 * 86400}).raise_for_status()
        notes = " ".join(upload(api, content, name).json()["notes"])
        return [test["lag"] for test in api.get(f"/streams/{name}/tests").json()["items"]], notes

    assert lags("a", "start,p\n2025-01-01,1\n2025-01-02,1\n2025-01-09,1\n")[0] == [0, 1, 0]
    assert lags("b", api.get("/streams/a/export").content)[0] == [0, 1, 0]
    undated, notes = lags("c", "p\n1\n1\n1\n")
    assert undated == [0, 0, 0]
    assert "no start times" in notes


@pytest.mark.slow
@on_sqlite
def test_a_test_with_very_many_looks_comes_back(api):
    rows = (
        f"{1000 + n},0.123456789012,4.123456789012,{1000 + n},0.123456789013,4.1"
        for n in range(1000)
    )
    header = "control_n,control_mean,control_variance,treatment_n,treatment_mean,treatment_variance"
    upload(api, "\n".join([header, *rows]), create="{}", planned_n=9000).raise_for_status()
    for format in ("csv", "jsonl"):
        exported = api.get("/streams/past/export", params={"format": format}).content
        assert len(exported) > 131_072
        assert sum(1 for _ in read(exported).steps()) == 1001


def a_result(draw, evidence):
    z = draw.choice([0, 0, 6, -6, 2]) + draw.gauss(0, 1)
    given = {"p_value": draw.random() ** 9} if evidence == "p_value" else {"e_value": 9 ** abs(z)}
    counts, means = {"n": 900, "successes": 200}, {"n": 50, "mean": 0, "variance": 25}
    return draw.choice(
        [
            given,
            given | {"estimate": z},
            {"estimate": z, "standard_error": 1},
            {"control": counts, "treatment": counts | {"successes": int(200 + 12 * z)}},
            {"control": means, "treatment": means | {"mean": z}},
        ]
    )


def live_a_while(api, settings, draw):
    """Calls of every kind, in no order. Many are refused, and change nothing."""
    api.post("/streams", json={"name": "live", **settings}).raise_for_status()
    procedure, tests, running, sequential = settings["procedure"], [], set(), set()
    evidence = "e_value" if procedure.startswith("e-") else "p_value"
    for turn in range(150):
        call = draw.choice(["start"] * 3 + ["finish", "looks"] * 2 + ["correct", "other"] * 2)
        if call == "start" or not tests:
            groups = [{"batch": f"b{turn // 20}"}, {"dataset": f"d{turn // 30}"}, {}]
            body = {
                **draw.choice(
                    [{}] if "toad" in procedure else groups[: 3 - ("batch" in procedure)]
                ),
                **draw.choice([{}, {"planned_n": 2000}]),
                **draw.choice([{}, {"alternative": "less"}, {"better": "lower"}]),
                **({"weight": draw.choice([0.25, 1, 3])} if "steady" in procedure else {}),
                **({"window": draw.choice([None, 0, 9])} if "toad" in procedure else {}),
                "experiment": f"=e{turn // 9}",
                "variant": "B;=1",
                "metric": draw.choice([None, "m"]),
            }
            if (answer := api.post("/tests/start", json={"stream": "live", **body})).is_success:
                tests.append(test := answer.json()["id"])
                running.add(test)
                sequential.update([test] * ("planned_n" in body))
            continue
        test = draw.choice(tests[-7:])
        if call in ("finish", "looks"):
            test = draw.choice([t for t in tests if t in running][:4] or tests)
            call = "looks" if test in sequential else "finish"
        route, body = f"/tests/{test}/{call}", a_result(draw, evidence)
        if call == "looks":
            body = {"estimate": draw.gauss(0, 3), "standard_error": 1, "n": 100 + 20 * turn}
            body["final"] = draw.random() < 0.3
        elif call == "correct":
            body = {"reason": "a typo", **draw.choice([body, body, {"withdraw": True}])}
        elif call == "other":
            route, body = draw.choice(
                [
                    (route.replace(call, "abandon"), {}),
                    ("/streams/live/batches/close", {"batch": f"b{turn // 20}"}),
                    *[
                        (
                            "/streams/live/batches/close",
                            {"dataset": f"d{draw.randint(0, turn // 30)}"},
                        )
                    ]
                    * 2,
                ]
            )
        answer = api.post(route, json=body)
        assert answer.status_code < 500
        if answer.json().get("status") in ("finished", "abandoned"):
            running.discard(answer.json()["id"])


SAME = ("alpha_t", "status", "p_value", "e_value", "rejected", "verdict", "estimate", "experiment")
SAME += ("variant", "metric", "decision_level")
STORED = (
    *SAME,
    "interval",
    "looks",
    "sequential_p_value",
    "corrections",
    "final",
    "dataset",
    "batch",
    *("weight", "window", "alternative", "better", "planned_n", "control", "treatment", "lag"),
)
STREAMS = [
    {"procedure": "saffron-steady"},
    {"procedure": "lord", "lag": 2},
    {"procedure": "e-lond"},
    {"procedure": "batch-bh"},
    {"procedure": "toad", "window": 4},
]


@pytest.mark.slow
@pytest.mark.parametrize("settings", STREAMS, ids=lambda settings: settings["procedure"])
def test_a_live_stream_comes_back_the_same(api, ledger, settings):
    def facts(name):
        stream = api.get(f"/streams/{name}").json()
        tests = api.get(f"/streams/{name}/tests", params={"limit": 1000}).json()["items"]
        for correction in (made for test in tests for made in test["corrections"]):
            del correction["seq"], correction["receipt"]  # These belong to one ledger.
        whole = [stream[n] for n in ("counts", "next_alpha_t", "overpaid_corrections", "guarantee")]
        return [{name: test.get(name) for name in STORED} for test in tests], whole

    live_a_while(api, settings, random.Random(1 + STREAMS.index(settings)))
    tests, whole = facts("live")
    assert all(any(test[name] for test in tests) for name in ("looks", "corrections", "rejected"))
    for format in ("csv", "jsonl"):
        exported = api.get("/streams/live/export", params={"format": format}).content
        answer = upload(api, exported, format, create=json.dumps(settings))
        assert answer.is_success, answer.text
        assert facts(format) == (tests, whole)
        assert audit_lines(api.get(f"/streams/{format}/ledger").iter_lines()).seq > len(tests)
        run = replay(read(exported), settings)
        for result, test in zip(run.results(), tests, strict=True):
            if result.status == "abandoned":  # A replay says that it is no discovery.
                result = result._replace(rejected=result.rejected or None)
            assert [result.interval_low, result.interval_high] == (test["interval"] or [None] * 2)
            assert [getattr(result, name) for name in SAME] == [test[name] for name in SAME]
        assert run.summary.next_alpha_t == (whole[1] and close_to(whole[1]))
        assert run.guarantee == whole[3]
    with ledger.database.read() as connection:
        assert len([audit_stream(connection, stream) for stream in all_streams(connection)]) == 3


def test_a_stream_that_took_a_sorted_file_says_for_good_that_it_has_no_guarantee(api, ledger):
    rows = [f"{(number / 40) ** 2}" for number in range(1, 41)]
    for name, order, void in (("s", rows, True), ("fair", rows[::7] + rows[1::7][::-1], False)):
        query = {"create": "{}", "accept_sorted": True}
        file = {"content": "\n".join(["p", *order]), "headers": {"Content-Type": "text/csv"}}
        assert api.post(f"/streams/{name}/import", params=query, **file).is_success
        methods = api.get(f"/streams/{name}/report").json()["methods"]
        assert "got their levels afterwards" in methods
        said = [methods, api.get(f"/streams/{name}").json()["guarantee"]]
        said += [api.get(f"/ui/streams/{name}{page}").text for page in ("", "/report")]
        assert [bool(re.search("order follows (its|the) results", text)) for text in said] == [
            void
        ] * 4
        assert bool(audit(ledger, name).book.head.sorted_history) == void
