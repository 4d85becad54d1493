"""Spending sequences as sums of exponentials: γ_j = Σ_k weight_k · exp(-rate_k · (j - 1)).

An exponential forgets when its money came in, so any number of old pots fit in one vector with
an entry per rate. Each sequence is a Laplace transform, γ_j = ∫ density(x) · exp(-x (j - 1)) dx,
and the trapezoid rule in log x converges geometrically. Tests hold the relative error below
1e-11 from j = 1 to a billion.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_STEP = 0.2
_NODES = np.exp(_STEP * np.arange(-400, 23))
# Below this rate an exponential stays 1 over the longest stream, so those share one entry.
_FLAT = _NODES < 1e-16
# The last rate vanishes after one step. Its weight makes γ_1 exact, where `log` has a kink.
RATES: Floats = np.concatenate([[0.0], _NODES[~_FLAT], [1000.0]])


def power_weights(exponent: float) -> Floats:
    """The weights of j ** -exponent, whose density is a gamma distribution's."""
    return _weights(_NODES ** (exponent - 1) * np.exp(-_NODES) / math.gamma(exponent), first=1.0)


def steady_weights(half_life: float) -> Floats:
    """The weights of h / ((j + h - 1) (j + h)), whose density is h · exp(-h x) · (1 - exp(-x))."""
    density = -half_life * np.exp(-half_life * _NODES) * np.expm1(-_NODES)
    return _weights(density, first=1 / (1 + half_life))


def analytic_weights(term: Callable[[Any], Any], first: float) -> Floats:
    """The weights of a `term` that is analytic away from the real axis below 1.

    The density is the inverse Laplace transform, by the midpoint rule on a Talbot contour with
    the constants of Trefethen, Weideman and Schmelzer (2006).
    """
    points = 28
    angle = (np.arange(points // 2) + 0.5) * 2 * np.pi / points
    cotangent = 1 / np.tan(0.6407 * angle)
    contour = points * (0.5017 * angle * cotangent - 0.6122 + 0.2645j * angle)
    slope = points * (0.5017 * (cotangent - 0.6407 * angle * (1 + cotangent**2)) + 0.2645j)
    integrand = np.exp(contour) * slope * term(1 + contour / _NODES[:, None])
    return _weights(2 / points * integrand.imag.sum(axis=1) / _NODES, first)


def tail_sum(weights: Floats, after: int, last: int) -> float:
    """The sum of the terms with after < j ≤ last, as geometric series."""
    rates = RATES[1:]
    series = np.exp(-rates * after) * np.expm1(-rates * (last - after)) / np.expm1(-rates)
    return float(weights[0] * (last - after) + weights[1:] @ series)


def _weights(density: Floats, first: float) -> Floats:
    masses = _STEP * _NODES * density
    return np.concatenate([[masses[_FLAT].sum()], masses[~_FLAT], [first - masses.sum()]])
