"""A trial reaches the core as described, and the baselines are what they say."""

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from alphaledger import InvalidInput
from alphaledger.simulation.methods import Method
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.study import Case

POWER_LORD = "lord:w0=0.025,gamma.kind=power"


def played(text, programme):
    trial = programme.draw(np.random.default_rng(5))
    return trial, Method.parse(text).outcome(programme, trial).found.tolist()


def gamma(j):
    return j**-1.6 / 2.2857656656801297  # ζ(1.6)


def lord_level(t, positions):
    rewards = [0.025] + [0.05] * len(positions)
    earned = zip(rewards, sorted(positions), strict=False)
    return 0.025 * gamma(t) + sum(reward * gamma(t - position) for reward, position in earned)


@pytest.mark.parametrize(
    "conflicts",
    [{}, {"overlap": 8}, {"lag": 7}, {"batch_size": 9}, {"overlap": 4, "lag": 3, "batch_size": 6}],
)
def test_lord_finds_what_its_formula_does_under_each_conflict(conflicts):
    programme = Programme(400, share=0.4, **conflicts)
    trial, found = played(POWER_LORD, programme)
    size, expected, positions = programme.batch_size or 1, [], []
    for t, (p_value, end) in enumerate(zip(trial.p_values, trial.ends, strict=True), 1):
        expected.append(p_value <= lord_level(t, [r for r in positions if r < t]))
        if expected[-1]:
            positions.append(max(end + 1, t + programme.lag, -(-t // size) * size))
    assert found == expected
    assert sum(found) > 50


def test_naive_lord_sees_only_finished_tests():
    trial, found = played(f"naive-{POWER_LORD}", Programme(300, share=0.4, overlap=20))
    expected = []
    for place, p_value in enumerate(trial.p_values):
        finished = sorted((end, j) for j, end in enumerate(trial.ends) if end < place)
        positions = [rank for rank, (_, j) in enumerate(finished, 1) if expected[j]]
        expected.append(p_value <= lord_level(len(finished) + 1, positions))
    assert found == expected


def test_offline_rules_match_statsmodels():
    programme = Programme(share=0.5, effect=2)
    trial, plain = played("bh", programme)
    _, adaptive = played("storey-bh", programme)
    nulls = (np.sum(trial.p_values > 0.5) + 1) / 500
    assert plain == multipletests(trial.p_values, 0.05, "fdr_bh")[0].tolist()
    assert adaptive == multipletests(trial.p_values, 0.05 / nulls, "fdr_bh")[0].tolist()
    assert sum(adaptive) > sum(plain) > 0


@pytest.mark.parametrize(
    ("text", "batch_size"),
    [
        ("batch-bh:gamma.kind=uniform,gamma.horizon=1", 200),
        ("toad:gamma.kind=uniform,gamma.horizon=200,window=200", 0),
    ],
)
def test_later_decisions_are_counted(text, batch_size):
    trial, found = played(text, Programme(200, share=0.3, overlap=9, batch_size=batch_size))
    assert found == multipletests(trial.p_values, 0.05, "fdr_bh")[0].tolist()
    assert any(found)


def test_the_graph_without_conflicts_is_saffron_recycle_without_its_cap():
    programme = Programme(300, share=0.1)
    trial = programme.draw(np.random.default_rng(5))
    texts = ("addis-graph", "saffron-recycle:max_level=1")
    graph, recycled = (Method.parse(text).outcome(programme, trial) for text in texts)
    assert graph.levels == pytest.approx(recycled.levels, rel=1e-8)


def test_weights_reach_the_procedure():
    programme = Programme(50, share=1, effect=5, weighted=True)
    trial, found = played("mem-lord", programme)
    trial.fields["penalty_weight"][:] = 1e9
    assert sum(Method.parse("mem-lord").outcome(programme, trial).found) < sum(found) / 2


def test_settings_are_read_from_text():
    settings = Method.parse("saffron: lambda=0.25, gamma.values=0.5/0.3", alpha=0.1).settings
    assert (settings["alpha"], settings["lambda"]) == (0.1, 0.25)
    assert settings["gamma"]["values"] == [0.5, 0.3]


@pytest.mark.parametrize(
    ("text", "programme", "promised"),
    [
        ("saffron", {"overlap": 5}, ("mFDR", "FDR")),
        ("saffron", {"lag": 5, "correlation": 0.5}, ("mFDR",)),
        ("saffron", {"correlation": 0.5}, ()),
        ("lond", {"correlation": 0.5}, ("FDR",)),
        ("lond", {"correlation": -0.5}, ()),
        ("lond", {"correlation": 0.5, "alternative": "two-sided"}, ()),
        ("e-lond", {"correlation": -0.5}, ("FDR",)),
        ("lord-2", {"correlation": 0.5}, ()),
        ("addis-spending", {"batch_size": 5, "correlation": 0.5}, ("FWER",)),
        ("mem-lord:decay=0.9", {}, ("mem-FDR",)),
        ("mem-lord:restart.level_below=1e-5,restart.memory_below=0.1", {}, ()),
        ("naive-lord", {}, ()),
        ("saffron-steady", {"weighted": True}, ("mFDR", "FDR")),
        ("saffron-steady", {"variants": 3}, ("mFDR",)),
        ("saffron-steady", {"stopping": "wins-last"}, ("mFDR",)),
        ("saffron-steady", {"stopping": "peeking"}, ()),
        ("saffron-steady:tau=0.5", {"stopping": "sequential"}, ()),
        ("lond-reshaped", {"stopping": "losers-never", "correlation": -0.5}, ("FDR",)),
        ("lond-reshaped", {"stopping": "peeking"}, ()),
        ("batch-bh", {"batch_size": 5, "correlation": 0.5}, ()),
        ("batch-prds", {"batch_size": 5, "correlation": 0.5}, ("FDR",)),
        ("batch-by", {"batch_size": 5, "variants": 2}, ()),
        ("toad", {"lag": 5, "correlation": -0.3}, ()),
    ],
)
def test_a_promise_counts_only_where_its_assumption_holds(text, programme, promised):
    assert Method.parse(text).promised(Programme(**programme)) == promised


@pytest.mark.parametrize(
    ("text", "programme", "words"),
    [
        ("safron", {}, "nearest known name is 'saffron'"),
        ("saffron:lambda", {}, "Cannot use the setting"),
        ("saffron:w0=0.01,w0=0.02", {}, "Give each once"),
        ("saffron:gamma=1,gamma.kind=log", {}, "Give each once"),
        ("saffron:lag=3", {}, "--lag"),
        ("bh:w0=0.01", {}, "Unknown field 'w0'"),
        ("lord:gamma.horizon=10", {}, "at most 10 tests"),
        ("saffron-steady:gamma.horizon=1500", {"weighted": True}, "up to 2000"),
        ("batch-bh", {}, "Give a batch size"),
        ("batch-bh:gamma.horizon=9", {"batch_size": 100}, "at most 9 batches"),
        ("addis-graph", {"stopping": "wins-first"}, "end as planned"),
        ("lord-3", {"stopping": "wins-last"}, "one test at a time"),
        ("lord-3", {"lag": 2}, "one test at a time"),
        ("lord-dependent", {"overlap": 2}, "one test at a time"),
    ],
)
def test_a_method_that_cannot_run_is_refused_before_any_trial(text, programme, words):
    with pytest.raises(InvalidInput, match=words):
        Case(Programme(**programme), [Method.parse(text)])
