"""Spending sequences, and the sums of exponentials that stand in for them."""

import math

import numpy as np
import pytest
from scipy.special import zeta

from alphaledger import Stream
from alphaledger.core.budget.exponentials import RATES
from alphaledger.core.budget.gamma import Gamma
from tests.core.literal import sequence
from tests.reference import close_to, levels

EXPONENTS = [1 + 1e-9, 1.01, 1.6, 2, 4.5, 10]
SHAPES = [{"kind": "log"}, *({"kind": "power", "exponent": s} for s in EXPONENTS)]
SHAPES += [{"kind": "steady", "half_life": h} for h in (1e-6, 0.3, 15, 1e4, 1e9)]
each_shape = pytest.mark.parametrize("shape", SHAPES, ids=str)
PLACES = sorted({*range(1, 300), *np.geomspace(300, 1e9, 700).round().astype(int).tolist()})


@each_shape
def test_the_sum_of_exponentials_is_the_sequence_up_to_a_billion(shape):
    found = np.exp(-np.outer(np.array(PLACES) - 1, RATES)) @ Gamma(**shape).weights
    assert found.tolist() == close_to(list(map(sequence(**shape), PLACES)), 1e-11)


@each_shape
def test_single_terms_and_tables_are_the_sequence(shape):
    gamma, term = Gamma(**shape), sequence(**shape)
    assert [gamma[j] for j in PLACES] == close_to(list(map(term, PLACES)), 1e-13)
    assert gamma.table(3000)[1:3001].tolist() == close_to(list(map(term, range(1, 3001))), 1e-13)


@pytest.mark.parametrize("shape", [*SHAPES, {"kind": "uniform"}], ids=str)
@pytest.mark.parametrize("horizon", [1, 2, 1024, 1025, 300_000])
def test_a_horizon_rescales_the_terms_to_a_sum_of_one(shape, horizon):
    gamma = Gamma(**shape, horizon=horizon)
    terms = gamma.table(horizon)[1 : horizon + 1]
    assert terms.sum() == close_to(1, 1e-11)
    assert (np.diff(terms) <= 0).all()
    assert np.exp(-(horizon - 1) * RATES) @ gamma.weights == close_to(terms[-1], 1e-11)


@pytest.mark.parametrize("exponent", EXPONENTS[1:])
def test_the_longest_horizon_matches_the_hurwitz_zeta_function(exponent):
    total = zeta(exponent) - zeta(exponent, 10**9 + 1)
    assert Gamma("power", exponent, horizon=10**9)[1] == close_to(1 / total, 1e-11)


def test_a_custom_sequence_may_pass_one_by_rounding_alone():
    settings = {"procedure": "alpha-spending", "gamma": {"values": [1 / 9] * 9}}
    assert math.fsum(levels(settings, [{"p_value": 1}] * 9)) == close_to(0.05)


def test_a_level_of_zero_is_never_a_discovery():
    stream = Stream("lond", gamma={"values": [1, 0]})
    assert [stream.start().alpha_t, stream.start().alpha_t] == [0.05, 0]
    assert not stream.finish(2, 0)
