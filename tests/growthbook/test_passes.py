"""Which experiments get tests, and when those end."""

from datetime import UTC, datetime, timedelta

import pytest

from alphaledger.core import errors
from alphaledger.growthbook.selection import Filter
from tests.growthbook.conftest import through
from tests.growthbook.figures import converted
from tests.growthbook.stand_in import KEY

WIN = {"met_buy": [converted(10_000, 1000), converted(10_000, 1300)]}
FLAT = {"met_buy": [converted(12_000, 1200), converted(12_000, 1210)]}


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


def test_each_variation_and_goal_gets_one_test(book, run, tests, client, stream):
    book.page = 2
    book.launch("Draft", status="draft")
    book.launch("Bandit", type="multi-armed-bandit")
    book.launch("Elsewhere", project="other")
    settings = {"guardrails": [{"metricId": "met_quit"}]}
    book.launch("Basket", ["met_buy", "mg_core"], 3, settings, project="shop")
    report = run(filter=Filter(projects=["shop", ""]))
    assert [(test.experiment, test.metric, test.variant) for test in tests()] == [
        ("Basket", metric, arm) for metric in ("Purchases", "Revenue") for arm in ("Arm 1", "Arm 2")
    ]
    assert "1 left out as bandits" in report.summary()
    head = client.stream(stream).ledger_hash
    assert run(filter=Filter(projects=["shop"])).lines == []
    assert client.stream(stream).ledger_hash == head


def test_edits_after_the_start_neither_add_a_test_nor_hide_one(book, run, states):
    id, ours = book.launch("A", tags=["ours"]), Filter(tags=["ours"])
    run(filter=ours)
    experiment = book.experiments[id]
    experiment |= {"name": "Renamed", "tags": []}
    experiment["settings"]["goals"].append({"metricId": "met_quit"})
    experiment["phases"][0]["dateStarted"] = "2023-12-25T00:00:00.000Z"
    run()
    book.stop(id, FLAT | {"met_quit": FLAT["met_buy"]})
    run(filter=ours)
    experiment["phases"][0]["dateStarted"] = "2023-12-26T00:00:00.000Z"
    run()
    assert states() == ["inconclusive"]


def test_a_seed_that_changes_with_no_new_phase_is_no_new_trial(book, run, states):
    id = book.launch("A")
    run()
    book.stop(id, FLAT)
    run()
    book.experiments[id]["phases"][0]["seed"] = "renamed-key"
    run()
    assert states() == ["inconclusive"]


@pytest.mark.parametrize(
    ("wanted", "at_first"),
    [
        (Filter(tags=["ours"]), {"tags": []}),
        (Filter(projects=["ours"]), {"project": "other"}),
        (Filter(), {"goals": []}),
    ],
    ids=["tagged", "moved", "given a goal"],
)
def test_a_winner_that_is_added_afterwards_stays_out(book, run, tests, wanted, at_first):
    ours = {"tags": ["ours"], "project": "ours"}
    winner = book.launch("Winner", **ours | at_first)
    book.now += timedelta(days=5)
    book.launch("Ours", **ours)
    run(filter=wanted)
    book.stop(winner, WIN)
    book.experiments[winner] |= ours | {"settings": {"goals": [{"metricId": "met_buy"}]}}
    assert "1 left out as added late" in run(filter=wanted).summary()
    assert [test.experiment for test in tests()] == ["Ours"]


def test_one_that_is_added_late_while_running_gets_tests_and_a_warning(book, run, tests):
    late, ours = book.launch("Late"), Filter(tags=["ours"])
    book.now += timedelta(days=5)
    book.launch("Ours", tags=["ours"])
    run(filter=ours)
    book.experiments[late]["tags"] = ["ours"]
    assert "Late was added late" in run(filter=ours).warnings[0]
    assert [test.experiment for test in tests()] == ["Ours", "Late"]


def test_a_baseline_that_is_swapped_gives_no_result(book, run, tests):
    id = book.launch("A")
    run()
    book.reorder(id, book.experiments[id]["variations"][::-1])
    book.stop(id, WIN)
    run()
    assert "baseline is no longer" in tests()[0].reason


def test_a_replaced_split_keeps_an_analysis_made_after_its_end(book, run, states):
    id = book.launch("A")
    run()
    book.stop(id, WIN)
    book.refresh(id)
    book.new_phase(id, "second")
    run()
    assert states() == ["win", "running"]


def test_verdicts_are_no_filter():
    with pytest.raises(errors.InvalidInput, match="by their results"):
        Filter(tags=["alphaledger:win"])


def test_a_start_date_far_ahead_shuts_nothing_out(book, run, states):
    book.now = datetime.now(UTC).replace(microsecond=0)
    book.experiments[book.launch("Typo")]["phases"][0]["dateStarted"] = "2999-01-01T00:00:00Z"
    run()
    book.stop(book.launch("Brief"), FLAT)
    run()
    assert states() == ["running", "inconclusive"]


@pytest.mark.parametrize("slow_analysis", [False, True])
def test_an_experiment_that_is_archived_while_running_ends(book, run, states, slow_analysis):
    id = book.launch("A")
    book.collect(id, WIN)
    book.refresh(id)
    run()
    book.now += timedelta(hours=1)
    book.collect(id, FLAT)
    book.archive(id)
    if slow_analysis:
        book.polls = 1000
        run(wait=0)
        book.refresh(id)
    run()
    assert states() == ["inconclusive"]


def test_no_results_is_a_wait_not_an_error(book, run, states):
    id = book.launch("A")
    run()
    book.stop(id, FLAT)
    book.interfere = lambda method, _: 403 if method == "POST" else None
    assert book.answer("GET", f"/api/v1/experiments/{id}/results", f"Bearer {KEY}", None)[0] == 400
    report = run()
    assert "Refresh its results by hand" in report.warnings[0]
    assert (report.problems, states()) == (1, ["running"])
    book.refresh(id)
    run()
    assert states() == ["inconclusive"]


def test_stale_results_are_never_final(book, run, states):
    id = book.launch("A")
    book.collect(id, WIN)
    book.refresh(id)
    run()
    book.stop(id, FLAT)
    book.polls = 1000
    waited = run(wait=30)
    assert (states(), waited.problems, sum(waited.pauses)) == (["running"], 0, 30)
    book.polls, book.outcome = 1, "error"
    assert (run().problems, states()) == (1, ["running"])
    book.polls, book.outcome = 3, "success"
    run()
    assert states() == ["inconclusive"]


def test_a_phase_with_the_same_split_continues_the_test(book, run, states):
    id = book.launch("A")
    book.collect(id, WIN)
    book.refresh(id)
    run()
    book.new_phase(id)
    run()
    del book.experiments[id]["phases"][0]
    run()
    assert states() == ["running"]
    book.stop(id, FLAT)
    run()
    for second_try in (book.reopen, book.new_phase):
        second_try(id)
        assert "re-randomises" in run().warnings[0]
        book.stop(id, WIN)
        run()
    assert states() == ["inconclusive"]


def test_a_new_split_gets_new_tests_though_its_number_is_reused(book, run, tests, states):
    id = book.launch("A")
    run()
    book.collect(id, WIN)
    book.new_phase(id, "second")
    run()
    assert states() == ["win", "running"]
    book.new_phase(id, "third")
    del book.experiments[id]["phases"][:2]
    book.stop(id, WIN)
    run()
    assert states() == ["win", "abandoned", "win"]
    assert "deleted" in tests()[1].reason


def test_a_deleted_experiment_or_a_new_bandit_is_abandoned(book, run, states):
    deleted, bandit = book.launch("A"), book.launch("B")
    run()
    everything, book.experiments = book.experiments, {}
    with pytest.raises(errors.InvalidInput, match="none of the 2"):
        run()
    book.experiments = everything
    del everything[deleted]
    everything[bandit]["type"] = "multi-armed-bandit"
    book.stop(bandit, WIN)
    run()
    assert states() == ["abandoned", "abandoned"]


def test_a_deletion_between_pages_hides_nothing(book, run, tests):
    ids, book.page = [book.launch(name) for name in "ABC"], 2

    def delete_the_first(*_):
        if book.calls:
            book.experiments.pop(ids[0], None)

    book.interfere = delete_the_first
    run()
    assert [test.experiment for test in tests()] == ["B", "C"]


def test_a_history_goes_in_whole_or_not_at_all(book, run, tests, states):
    first, _, second = book.launch("A"), book.launch("Running"), book.launch("B")
    book.stop(first, WIN)
    book.refresh(first)
    book.stop(second, FLAT)
    book.stop(book.launch("No users"))
    book.polls = 1000
    assert "goes in whole" in run(refresh_history=True).warnings[-2]
    book.polls, book.outcome = 1, "error"
    assert (run(refresh_history=True).problems, states()) == (2, [])
    book.now += timedelta(days=8)
    book.outcome = "success"
    run(refresh_history=True)
    assert states() == ["win", "running", "inconclusive", "abandoned"]
    assert {test.started_at.year for test in tests()} == {2024}


@pytest.mark.parametrize("dry_run", [True, False])
def test_a_history_says_what_it_abandons(book, run, dry_run):
    for name, arms in (
        ("Even", WIN["met_buy"]),
        ("Uneven", [converted(9000, 900), WIN["met_buy"][1]]),
    ):
        book.stop(id := book.launch(name), {"met_buy": arms})
        book.refresh(id)
    book.stop(book.launch("Stale"), FLAT)
    report = run(dry_run=dry_run, refresh_history=True)
    assert "tests 3, wins 1" in " ".join(report.lines)
    assert "1 abandoned. GrowthBook: the sample ratio check failed." in report.summary()
    assert (report.problems, "sample ratio" in report.warnings[-1]) == (1, True)


def test_a_history_that_was_left_out_stays_out(book, run, tests):
    book.stop(book.launch("Old"), WIN)
    book.launch("Running")
    run(history=False)
    book.stop(book.launch("Brief"), FLAT)
    run()
    assert [(test.experiment, test.status) for test in tests()] == [
        ("Running", "running"),
        ("Brief", "finished"),
    ]


def test_a_history_needs_an_admin_and_an_empty_stream(api, book, run):
    admin = through(api, through(api).create_token("admin").token)
    writer = through(api, admin.create_token("writer", team="growth").token)
    admin.create_stream("s", procedure="saffron-steady")
    book.stop(book.launch("Old"), WIN)
    book.launch("Running")
    with pytest.raises(errors.Forbidden, match="--no-history"):
        run(by=writer, stream="s")
    admin.start("s")
    with pytest.raises(errors.StreamNotEmpty, match="--no-history"):
        run(by=admin, stream="s")
    run(by=writer, stream="s", history=False)
    run(by=admin, stream="s", team="another")
    assert [test.team for test in admin.tests("s")] == [None, "growth"]


def test_starts_keep_their_order_under_a_cap(book, run, tests, client, stream):
    client.cap(stream, "t", max_running=1)
    book.launch("Large", variations=3)
    book.launch("Small")
    assert (run(team="t").problems, tests()) == (1, [])
    client.cap(stream, "t")
    run(team="t")
    assert [test.experiment for test in tests()] == ["Large", "Large", "Small"]


def test_a_dry_run_changes_nothing(book, run, client, stream):
    old = book.launch("Old")
    book.stop(old, WIN)
    book.refresh(old)
    id = book.launch("A")

    def rehearsed():
        head, book.calls = client.stream(stream).ledger_hash, []
        report = run(dry_run=True, write_back=True)
        assert client.stream(stream).ledger_hash == head
        assert {method for method, _ in book.calls} == {"GET"}
        return report

    assert rehearsed().lines == [
        "Would import the history: tests 1, wins 1, losses 0.",
        "Would start A / Arm 1 / Purchases.",
    ]
    run()
    book.stop(id, WIN)
    assert "no stored results" in rehearsed().warnings[0]
    book.refresh(id)
    assert "Would end A / Arm 1 / Purchases." in rehearsed().lines


def test_rate_limits_and_outages(book, run, states):
    book.launch("A")
    troubles = iter([429, 429, 502])
    book.interfere = lambda *_: next(troubles, None)
    assert run().pauses == [1, 1, 0.5]
    assert states() == ["running"]
    for status in (429, 500):
        book.interfere = lambda *_, status=status: status
        with pytest.raises(errors.Unavailable, match=f"HTTP {status}"):
            run()
    with pytest.raises(errors.Unauthenticated, match="GROWTHBOOK_API_KEY"):
        run(key="wrong")


def test_writing_back_leaves_the_rest_as_it_was(book, run, client, tests):
    text = "Why we ran it.  \n[//]: # (alphaledger:begin)\nA stray marker, and $1 \\1 \ud83d."
    id = book.launch("A", tags=["ours"], description=text)
    experiment = book.experiments[id]
    experiment["variations"][1]["name"] = (
        "<!-- alphaledger:end -->[//]: # (alphaledger:end)|[x](y)\x00"
    )
    run(write_back=True)
    assert experiment["tags"] == ["ours", "alphaledger:running"]
    assert f"| {tests()[0].alpha_t:.3g} |" in experiment["description"]
    experiment["description"] += "\nA later note."
    book.stop(id, {"met_buy": WIN["met_buy"][::-1]})
    run(write_back=True)
    assert experiment["tags"] == ["ours", "alphaledger:loss"]
    before, block, after = experiment["description"].partition("\n\n[//]: # (alphaledger:begin)")
    assert (before, after.split("[//]: # (alphaledger:end)")[1:]) == (text, ["\nA later note."])
    assert block
    assert "| loss |" in after
    book.calls = []
    run(write_back=True)
    assert book.calls == [("GET", "/api/v1/experiments")]
    client.correct(tests()[0].id, "Bots.", withdraw=True)
    run(write_back=True)
    assert experiment["tags"] == ["ours", "alphaledger:no-result"]


def test_writing_back_replaces_the_markers_that_showed_as_text(book, run):
    old = "Ours.\n\n<!-- alphaledger:begin -->\nA table.\n<!-- alphaledger:end -->\n\nMore."
    experiment = book.experiments[book.launch("A", description=old)]
    run(write_back=True)
    assert experiment["description"].startswith("Ours.\n\n[//]: # (alphaledger:begin)\n\n**")
    assert experiment["description"].endswith(" |\n\n[//]: # (alphaledger:end)\n\nMore.")


def test_a_full_description_is_never_cut(book, run):
    id = book.launch("A", description="x" * 9990)
    assert "no room" in run(write_back=True).warnings[0]
    assert book.experiments[id]["description"] == "x" * 9990
    assert book.experiments[id]["tags"] == ["alphaledger:running"]
