"""`stream`, `test` and `plan`."""

import math

import pytest
from scipy.stats import norm
from statsmodels.stats.power import NormalIndPower
from statsmodels.stats.proportion import power_proportions_2indep

from alphaledger.core.errors import InvalidInput, NotFound


def test_a_stream_run_from_the_terminal(cli, name):
    settings = ("--procedure", "lond", "--gamma-kind", "uniform", "--horizon", 10)
    assert cli("stream", "create", name, *settings, "--json")["procedure"] == "lond"
    start = ("test", "start", name, "--json")
    first = cli(*start, "--key", "k", "--batch", "b", "--metadata", '{"a": 1}')
    assert (first["alpha_t"], first["metadata"]) == (pytest.approx(0.05 / 10), {"a": 1})
    second, late = cli(*start), cli(*start, "--deadline", "2020-01-01T00:00:00Z")
    assert cli("test", "finish", first["id"], "--p-value", 0.001, "--json")["rejected"]
    assert "broke" in cli("test", "abandon", second["id"], "--reason", "broke")
    assert cli("test", "show", second["id"], "--json")["status"] == "abandoned"

    def listed(*flags):
        return [test["index"] for test in cli("test", "list", name, "--json", *flags)]

    assert listed("--limit", 2) == [3, 2]
    assert listed("--discoveries") == listed("--status", "finished") == listed("--key", "k") == [1]
    assert listed("--overdue") == [3]
    assert late["id"] in cli("stream", "abandon-overdue", name)
    assert "closed" in cli("stream", "close-batch", name, "b")
    assert cli("stream", "cap", name, "--team", "t", "--max-running", 2, "--json")["max_running"]
    assert cli("stream", "archive", name, "--json")["archived_at"]
    assert "started 3, running 0, finished 1, abandoned 2" in cli("stream", "show", name)
    row = next(line for line in cli("stream", "list").splitlines() if name in line)
    assert row.split()[:8] == [name, "lond", "0.05", "3", "0", "0", "1", "-"]
    assert row.split()[8:] in ([], ["0", "0"])  # Wins and losses, if any stream has one.


def test_users_text_cannot_control_the_terminal(cli, client, name):
    text = "\x1b]0;x\x07\x9b2J"
    client.create_stream(name, description=text)
    test = client.start(name, name=text, metadata={text: [text]})
    for command in (("stream", "show", name), ("test", "list", name), ("test", "show", test.id)):
        assert cli(*command).replace("\n", "").isprintable()


def test_a_procedures_own_field(cli, name):
    cli("stream", "create", name, "--procedure", "mem-lord")
    assert cli("test", "start", name, "--field", "prior_weight=2", "--json")["prior_weight"] == 2


@pytest.mark.parametrize("flag", ["--field=key=1", "--field=prior_weight", "--metadata={"])
def test_a_bad_flag_starts_nothing(cli, client, name, flag):
    client.create_stream(name)
    with pytest.raises(InvalidInput):
        cli("test", "start", name, flag)
    assert client.stream(name).counts.started == 0


def test_plans_agree_with_statsmodels_and_spend_nothing(cli, client, name):
    client.create_stream(name, procedure="lord")
    running = client.start(name)
    before = client.stream(name)
    for flag, value, level in (
        ("--stream", name, before.next_alpha_t),
        ("--test", running.id, running.alpha_t),
        ("--level", 0.002, 0.002),
    ):
        rates = cli("plan", flag, value, "--baseline", 0.1, "--effect", 0.01, "--json")
        assert rates["alpha_t"] == level
        assert rates["critical_z"] == pytest.approx(norm.isf(level / 2))
        short, enough = (
            power_proportions_2indep(0.01, 0.1, rates["n_per_arm"] - less, alpha=level).power
            for less in (1, 0)
        )
        assert short < 0.8 <= enough
        question = ("--metric", "mean", "--sd", 2, "--effect", 0.2, "--sides", 1, "--power", 0.9)
        sides = "two-sided" if flag == "--test" else "larger"  # A test's own alternative holds.
        size = NormalIndPower().solve_power(0.1, alpha=level, power=0.9, alternative=sides)
        assert cli("plan", flag, value, *question, "--json")["n_per_arm"] == math.ceil(size)
    assert client.stream(name) == before
    assert client.start(name).alpha_t == before.next_alpha_t


def test_a_plan_needs_one_level(cli, name):
    for flags in ((), ("--stream", name, "--level", 0.01)):
        with pytest.raises(InvalidInput, match="one of"):
            cli("plan", *flags)
    with pytest.raises(NotFound):
        cli("plan", "--stream", name)


@pytest.mark.parametrize(
    ("flag", "about"), [("--wins-only", "wins"), ("--procedure=toad", "discoveries")]
)
def test_a_new_stream_states_its_promise_briefly(cli, name, flag, about):
    [promise] = [
        line for line in cli("stream", "create", name, flag).splitlines() if "promise " in line
    ]
    assert (about in promise, len(promise) < 300) == (True, True), promise
