"""Spending sequences γ: non-negative, non-increasing, summing to at most 1, indexed from 1."""

import itertools
import math
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from alphaledger.core.budget import exponentials
from alphaledger.core.budget.exponentials import Floats
from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import MAX_TESTS, Option

_KINDS = ("log", "power", "steady", "uniform", "custom")
_KIND_OF_PART = {"values": "custom", "exponent": "power", "half_life": "steady"}
MAX_CUSTOM_TERMS = 10_000  # Of a new stream in the service, which sends its settings with it.

GAMMA = Option(
    "gamma",
    "How wealth is spread over later tests.",
    "object",
    parts=(
        Option("kind", "The shape of γ.", "choice", choices=_KINDS),
        Option(
            "half_life",
            "Within how many tests a steady γ pays out half; 15 by default.",
            gt=0,
            le=MAX_TESTS,
        ),
        Option("exponent", "How fast a power γ falls; 1.6 by default.", gt=1, le=10),
        Option("horizon", "The most tests the stream takes.", "integer", ge=1, le=MAX_TESTS),
        Option("values", "The terms of a custom γ.", "numbers", ge=0, le=1),
    ),
)

_LOG_CONSTANT = 0.07720838
_LOG_2 = math.log(2)
_HEAD = 1024
_ENDLESS = 10**15  # No stream lives to take more tests.


def resolve_gamma(given: Mapping[str, Any], default_kind: str) -> dict[str, Any]:
    """Fill in the defaults of a `gamma` setting whose parts are each valid."""
    implied = next((kind for part, kind in _KIND_OF_PART.items() if part in given), default_kind)
    spec = {"kind": implied, **given}
    for part, kind in _KIND_OF_PART.items():
        if part in spec and spec["kind"] != kind:
            raise _invalid(part, f"belongs to kind {kind!r}, not {spec['kind']!r}. Leave it out.")
    if spec["kind"] == "power":
        spec.setdefault("exponent", 1.6)
    if spec["kind"] == "steady":
        spec.setdefault("half_life", 15.0)
    if spec["kind"] == "uniform" and "horizon" not in spec:
        raise _invalid("horizon", "is needed by kind 'uniform'. Give the number of tests.")
    if spec["kind"] == "custom":
        values = spec.get("values")
        if not values or values[0] == 0:
            raise _invalid("values", "is needed by kind 'custom', with a first term above 0.")
        if any(later > earlier for earlier, later in itertools.pairwise(values)):
            raise _invalid("values", "must never increase. Put the largest term first.")
        if (total := math.fsum(values)) > 1 + 1e-12:
            raise _invalid("values", f"sum to {total:.15g}. Scale them to a sum of at most 1.")
        if spec.setdefault("horizon", len(values)) != len(values):
            raise _invalid("horizon", f"must be the count of values, {len(values)}, or left out.")
    return spec


def _invalid(part: str, complaint: str) -> InvalidInput:
    return InvalidInput(f"gamma.{part} {complaint}", field=f"gamma.{part}")


def _zeta(exponent: float) -> float:
    from scipy.special import zeta  # SciPy is slow to load, and most commands need none of it.

    return float(zeta(exponent))


def _log_term(j: Any) -> Any:
    return np.log(j) / (j * np.exp(np.sqrt(np.log(j))))


class Gamma:
    """One sequence. `weights` gives it as a sum of exponentials, and is None for a custom one."""

    def __init__(
        self,
        kind: str,
        exponent: float = 0.0,
        horizon: int | None = None,
        values: list[float] | None = None,
        half_life: float = 0.0,
    ) -> None:
        self.half_life = half_life
        self.kind, self.exponent, self.horizon = kind, exponent, horizon
        self._term: Callable[[int], float] = getattr(self, f"_{kind}")
        self.weights: Floats | None = None
        self._table = np.array([0.0, *(values or ())])
        if kind == "custom":
            return
        if kind == "steady":
            self._scale = 1.0 if horizon is None else 1 + half_life / horizon
            self.weights = exponentials.steady_weights(half_life) * self._scale
            return
        if kind == "log":
            weights = exponentials.analytic_weights(_log_term, math.log(2))
        elif kind == "power":
            weights = exponentials.power_weights(exponent)
        else:
            weights = np.where(exponentials.RATES == 0, 1.0, 0.0)
        if horizon is None:
            self._scale = _LOG_CONSTANT if kind == "log" else 1 / _zeta(exponent)
        else:
            head = min(horizon, _HEAD)
            total = math.fsum(self._shape(np.arange(1.0, head + 1)))
            self._scale = 1 / (total + exponentials.tail_sum(weights, head, horizon))
        self.weights = weights * self._scale

    def _shape(self, j: Floats) -> Floats:
        if self.kind == "log":
            return np.where(j < 2, math.log(2), _log_term(j))
        if self.kind == "steady":
            return self.half_life / (j - 1 + self.half_life) / (j + self.half_life)
        return j**-self.exponent  # A uniform γ has exponent 0.

    def __getitem__(self, j: int) -> float:
        return self._term(j)

    def _log(self, j: int) -> float:
        log = math.log(j)
        return self._scale * (log or _LOG_2) / (j * math.exp(math.sqrt(log)))

    def _power(self, j: int) -> float:
        return self._scale * math.pow(j, -self.exponent)

    def _steady(self, j: int) -> float:
        return self._scale * (self.half_life / (j - 1 + self.half_life) / (j + self.half_life))

    def _uniform(self, j: int) -> float:
        return self._scale

    def _custom(self, j: int) -> float:
        return float(self._table[j]) if j < len(self._table) else 0.0

    @cached_property
    def log_moment(self) -> float:
        """Σ γ_j · (1 + log j). Late terms are bounded from above, a block at a time."""
        last = self.horizon or _ENDLESS
        if self.kind == "custom":
            return math.fsum(self._table[1:] * (1 + np.log(np.arange(1, last + 1))))
        head = min(last, 10_000)
        tail = np.geomspace(head + 1, last + 1, 30_000).round()
        edges = np.unique(np.concatenate([np.arange(1.0, head + 1), tail]))
        blocks = self._shape(edges[:-1]) * np.diff(edges) * (1 + np.log(edges[1:] - 1))
        return self._scale * float(blocks.sum())

    def table(self, last: int) -> Floats:
        """An array with γ_j at index j, up to `last` or further; a custom γ ends at its horizon."""
        table = self._table
        if last >= len(table) and self.kind != "custom":
            terms = self._shape(np.arange(1.0, max(2 * last, _HEAD)))
            table = self._table = np.concatenate([[0.0], self._scale * terms])
        return table


_shared = lru_cache(maxsize=64)(Gamma)


def gamma_of(spec: Mapping[str, Any]) -> Gamma:
    """The sequence for a resolved `gamma` setting. Streams with equal settings share one."""
    return Gamma(**spec) if spec["kind"] == "custom" else _shared(**spec)
