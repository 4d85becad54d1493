"""docs/onlinefdr.md against online-fdr itself."""

import ast
import doctest
import math
import re
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from alphaledger import InvalidInput, Stream
from benchmarks.peers import Race, pairs
from benchmarks.programme import Programme
from tests.postgres import need
from tests.reference import close_to

PAGE = (Path(__file__).parents[2] / "docs" / "onlinefdr.md").read_text(encoding="utf-8")
P_VALUES = Programme(200).p_values.tolist()
ONE_BATCH = {"values": [1]}


@pytest.fixture(scope="module")
def package():
    spec = find_spec("online_fdr")
    need(spec, "online-fdr")
    return Path(spec.origin).parent


def theirs(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"online_fdr.{module}"), name)


def test_the_examples_work():
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", PAGE, re.DOTALL))
    session = doctest.DocTestParser().get_doctest(examples, {}, "onlinefdr.md", None, 0)
    assert tuple(doctest.DocTestRunner().run(session)) == (0, 3)


def test_every_public_function_and_class_is_on_the_page(package):
    public = {
        node.name
        for file in package.rglob("*.py")
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef | ast.FunctionDef)
        if not node.name.startswith(("_", "check_"))
    }
    assert len(public) > 80
    assert public - set(re.findall(r"`(\w+)`", PAGE.partition("## From online-fdr")[2])) == set()


@pytest.mark.slow
def test_the_same_discoveries_and_levels(package):
    for pair in filter(lambda pair: pair.same, pairs(200)):
        race = Race(pair, 200)
        assert race.theirs(200) == race.live(200) != [], pair.name
        if pair.calls == "single" and pair.procedure != "e-lond":
            peer = theirs(pair.path)(alpha=0.05, **pair.arguments)
            stream = Stream(pair.procedure, **pair.settings)
            for p_value in P_VALUES:
                test = stream.start()
                assert stream.finish(test.index, p_value) == peer.test_one(p_value)
                assert test.alpha_t == close_to(peer.last_test_level), pair.name


def test_the_same_levels_under_overlap(package):
    peer, stream = theirs("p_values.async_methods.saffron_async.SaffronAsync")(), Stream("saffron")
    for number, endings in enumerate(Programme(200, 10).endings, 1):
        peer.start_test(number)
        assert stream.start().alpha_t == close_to(peer.last_test_level)
        for ended, p_value in endings:
            assert stream.finish(ended, p_value) == peer.finish_test(ended, p_value)


@pytest.mark.parametrize(
    ("function", "name", "given"),
    [("bh", "batch-bh", ()), ("by", "batch-by", ()), ("storey_bh", "batch-storey-bh", (0.5,))],
)
def test_the_offline_rules(package, function, name, given):
    p_values = [p**2 for p in P_VALUES]  # Few enough nulls that Storey's estimate is below 1.
    count, _ = theirs(f"core.utils.static.{function}")(p_values, 0.05, *given)
    assert sum(Stream(name, gamma=ONE_BATCH).judge_batch(p_values)) == count > 10


def test_toad_on_a_finished_list(package):
    deadlines = [min(index + 30, 200) for index in range(1, 201)]
    stream = Stream("toad", window=30, gamma={"kind": "uniform", "horizon": 200})
    at_once = stream.judge(P_VALUES)
    found = [decision.rejected for decision in stream.decisions()]
    assert found == theirs("p_values.batching.toad.run_finite")(P_VALUES, deadlines)
    assert sum(found) >= sum(at_once) > 0


def test_e_bh_is_read_from_the_later_decisions(package):
    e_values = [35, 35, 1, 1, 1, 1]
    stream = Stream("e-toad", alpha=0.1, window=6, gamma={"kind": "uniform", "horizon": 6})
    assert stream.judge(e_values) == [False, True, False, False, False, False]
    found = [decision.rejected for decision in stream.decisions()]
    assert found == list(theirs("e_values.e_bh")(e_values, 0.1)) == [True] * 2 + [False] * 4


def test_the_sequence_of_dependent_lord_is_taken_only_where_it_sums_to_at_most_one():
    def stream(b0):
        terms = [0.139307 / (t * math.log(max(t, 2)) ** 3) * 0.05 / b0 for t in range(1, 10_001)]
        return Stream("lord-dependent", w0=0.005, b0=b0, gamma={"values": terms})

    assert stream(0.71 * 0.05).next_alpha_t > 0
    with pytest.raises(InvalidInput, match=r"sum to 1\.4"):
        stream(0.025)
