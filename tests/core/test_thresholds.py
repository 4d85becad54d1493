"""Each threshold of the inference, from just inside and just outside, against its formula."""

import math

import pytest
from scipy import optimize, stats

from alphaledger.core.fields import Design
from alphaledger.core.inference import doubts
from alphaledger.core.inference.findings import judge, reaches
from alphaledger.core.inference.looks import judge_look
from alphaledger.core.inference.sequential import PLANNED_END
from alphaledger.core.inference.wins_only import with_borrowed_variance
from alphaledger.core.results import Arm, Result
from tests.reference import close_to


def early_p_value(z, share, level, early_share):
    """One-sided, as docs/results.md gives it."""
    surprise = -2 * math.log(early_share * level)
    k = share * (surprise + math.log(1 + surprise))
    e_value = math.exp(z * z * k / (2 * (1 + k))) / math.sqrt(1 + k)
    return min(1, 1 / (early_share * e_value * 2 * stats.norm.cdf(z * math.sqrt(k / (1 + k)))))


def early_z(share, level, early_share):
    return optimize.brentq(lambda z: early_p_value(z, share, level, early_share) - level, 0, 20)


def test_an_e_value_of_just_one_over_the_level_is_a_discovery():
    assert reaches(None, 128, 1 / 128)
    assert not reaches(None, math.nextafter(128, 0), 1 / 128)


def test_a_two_sided_p_value_stops_at_1_where_both_tails_pass_a_half():
    assert judge(Result(control=Arm(10, 3), treatment=Arm(10, 3)), Design(), 0.01).p_value == 1


def test_a_planned_end_gives_planning_the_p_values_of_a_look():
    early = early_p_value(4, 0.5, 0.01, 0.1)
    assert PLANNED_END.p_value(4, 0.5, 0.01, sides=1) == close_to(early)
    assert PLANNED_END.p_value(4, 0.5, 0.01, sides=1, fixed_p=0.9 * early / 2) == close_to(
        early / 2
    )
    assert PLANNED_END.p_value(0, 0.5, 0.01, sides=1) == 1


@pytest.mark.parametrize(("alternative", "sides"), [("greater", 1), ("two-sided", 2)])
def test_the_boundary_at_the_planned_end_is_the_ordinary_tests(alternative, sides):
    totals, design = (
        Result(estimate=1, standard_error=1, n=900),
        Design(alternative, planned_end_n=900),
    )
    seen = judge_look(totals, design, 0.01, at_end=True)
    assert seen.boundary == close_to(stats.norm.isf(0.9 * 0.01 / sides))


def test_a_later_threshold_leaves_the_boundary_of_the_level_that_was_issued():
    totals, design = Result(estimate=1, standard_error=1, n=900), Design(planned_n=900)
    issued = judge_look(totals, design, 0.001).boundary
    assert judge_look(totals, design, 0.001, threshold=0.01).boundary == close_to(issued)


@pytest.mark.parametrize(("treated", "warned"), [(588, False), (591, True)])
def test_a_changed_split_needs_a_z_of_4(treated, warned):
    def look(control, treatment):
        return Result(control=Arm(control, 100), treatment=Arm(treatment, 100))

    table = [[500, 500], [1000 - treated, treated]]
    assert (stats.chi2_contingency(table, correction=False).statistic > 16) == warned
    looks = [look(500, 500), look(1500 - treated, 500 + treated)]
    assert bool(doubts.changed_split(looks)) == warned


@pytest.mark.parametrize(
    ("sizes", "warned"),
    [
        ((9900, 9900), True),
        ((10_100, 10_100), False),
        ((99_000, 900_000), True),
        ((101_000, 900_000), False),
    ],
)
def test_a_skewed_mean_needs_ten_times_the_data_with_an_uneven_split(sizes, warned):
    control, treatment = (Arm(n, mean=1.0, variance=100.0) for n in sizes)
    found = doubts.about_means(Result(control=control, treatment=treatment), discovery=True)
    assert list(found) == ["skewed_metric"] * warned


@pytest.mark.parametrize("flat", ["control", "treatment"])
@pytest.mark.parametrize(("n", "borrows"), [(99, False), (100, True)])
def test_a_flat_arm_borrows_a_variance_once_it_expects_ten_other_values(flat, n, borrows):
    """A gap of 2 and a variance of 36 make that at least a tenth of its units."""
    arms = dict.fromkeys(("control", "treatment"), Arm(5000, mean=2.0, variance=36.0))
    totals = Result(**arms | {flat: Arm(n, mean=0.0, variance=0.0)})
    assert getattr(with_borrowed_variance(totals), flat).variance == 36 * borrows
