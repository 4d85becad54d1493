"""Names and numbers, as the pages word them."""

import random
from datetime import date
from types import SimpleNamespace

import pytest

from alphaledger.dashboard.pages.streams import usual_periods
from alphaledger.wording import figures, labels


def named(name=None, experiment=None, variant=None, metric=None):
    return SimpleNamespace(**locals(), key=None, number=7)


@pytest.mark.parametrize(
    ("test", "label"),
    [
        (named(), "Test 7"),
        (named(None, "Banner", "B", "Sales"), "Banner · B · Sales"),
        (named("Banner: B, sales", "Banner", "B", "Sales"), "Banner: B, sales"),
        (named("Add a banner", None, "A", "ban"), "Add a banner · A · ban"),
    ],
)
def test_a_label_says_each_thing_once(test, label):
    assert labels.label(test) == label


@pytest.mark.parametrize(
    ("tests", "name"),
    [
        ([named("Banner", "EXP-1", "B"), named("Banner", "EXP-1", "C")], "Banner"),
        ([named("Red", "EXP-1", "B"), named("Blue", "EXP-1", "C")], "EXP-1"),
        ([named("EXP-1 Banner", "EXP-1", "B")], "EXP-1 Banner"),
        ([named("Banner: B, sales", "Banner", "B", "Sales")], "Banner"),
        ([named(None, "Banner")], "Banner"),
    ],
)
def test_an_experiment_is_not_named_after_one_of_its_variants(tests, name):
    assert labels.experiment_name(tests) == name


def read(text):
    mantissa, _, power = text.replace("−", "-").replace(",", "").partition("×10")
    return float(f"{mantissa}e{power.translate(str.maketrans('⁻⁰¹²³⁴⁵⁶⁷⁸⁹', '-0123456789')) or 0}")


def test_rounding_never_moves_an_end_of_an_interval_onto_or_across_zero():
    rng = random.Random(1)
    for _ in range(2000):
        estimate = rng.choice((-1, 1)) * 10 ** rng.uniform(-12, 12)
        reach = abs(estimate) * rng.choice((1 - 1e-7, 1 + 1e-7, 10 ** rng.uniform(-4, 4)))
        interval = [estimate - reach, estimate + reach]
        middle, ends = figures.effect({"estimate": estimate, "interval": interval})
        for text, value in zip((middle, *ends.split(" to ")), (estimate, *interval), strict=True):
            assert read(text) * value > 0
            assert abs(read(text) - value) <= 0.006 * (abs(estimate) + reach)


@pytest.mark.parametrize(
    ("today", "quarter"),
    [
        (date(2027, 1, 1), ("2026-10-01", "2026-12-31")),
        (date(2027, 9, 30), ("2027-04-01", "2027-06-30")),
    ],
)
def test_the_last_quarter_is_a_whole_one(today, quarter):
    assert ("Last quarter", *quarter) in usual_periods(today)
