"""The estimate of what wins are worth, against its literal formula and against known truths."""

import numpy as np
import pytest
from scipy.stats import norm

from alphaledger.core.worth import Prior, Score, likely_range, z_of_p_value

SCALES = [2.0**power for power in range(-2, 6)]
THETA = np.linspace(0.001, 200, 100_000)  # The middles of steps of 0.002.


def literal_parts(z, share_of_plan):
    """For each part of the prior, the integrals of 1, θ and θ² times the likelihood."""
    noise = share_of_plan**-0.5
    x = z * noise
    parts = [[norm.pdf(x, 0, noise), 0, 0]]
    for side in (1, -1):
        likelihood = norm.pdf(x, side * THETA, noise)
        for scale in SCALES:
            mass = 2 * norm.pdf(THETA, 0, scale) * likelihood * (THETA[1] - THETA[0])
            parts.append([(mass * (side * THETA) ** power).sum() for power in range(3)])
    return np.array(parts), noise


def test_the_fit_and_the_posterior_are_those_of_numerical_integration():
    scores = [Score(0.3), Score(-1.1), Score(2.4), Score(5.0, 0.25), Score(-3.0, 0.5), Score(12.0)]
    integrals = [literal_parts(*score) for score in scores]
    shares = np.full(17, 1 / 17)
    for _ in range(500):
        counts = sum(shares * parts[:, 0] / (shares @ parts[:, 0]) for parts, _ in integrals)
        counts += [1] + [1 / 16] * 16
        shares = counts / counts.sum()
    prior = Prior.fit(scores)
    assert prior.shares == pytest.approx(shares, abs=1e-3)
    for found, (parts, noise) in zip(prior.expect(scores), integrals, strict=True):
        mass, first, second = shares @ parts
        mean = first / mass
        wanted = (mean / noise, (second / mass - mean**2) ** 0.5 / noise)
        assert found == pytest.approx(wanted, abs=2e-3)


def test_wins_claim_too_much_and_are_expected_to_give_about_their_true_worth():
    rng, claimed, expected, true, held = np.random.default_rng(1), 0, 0, 0, 0
    for _ in range(60):
        effects = rng.standard_t(3, 300) - 0.2
        z = effects + rng.normal(size=300)
        wins = z > 2.8
        found = Prior.fit(list(map(Score, z))).expect(list(map(Score, z[wins])))
        low, high = likely_range(found)
        claimed, true = claimed + z[wins].sum(), true + effects[wins].sum()
        expected += sum(each.mean for each in found)
        held += low <= effects[wins].sum() <= high
    assert claimed / true > 1.15
    assert expected / true == pytest.approx(1, abs=0.1)
    assert held >= 48


def test_extreme_results_stay_finite():
    sizes = [z_of_p_value(0.0, "two-sided", 1.0), z_of_p_value(1.0, "greater", None), 1e3, -1e3]
    scores = [Score(z, share) for z in sizes for share in (1e-15, 1.0, 1e15)]
    assert np.isfinite(Prior.fit(scores).expect(scores)).all()
    assert z_of_p_value(0.01, "two-sided", None) is None
