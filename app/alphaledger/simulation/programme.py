"""A programme of tests, and one random trial of it."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cholesky_banded
from scipy.sparse import dia_array
from scipy.special import betaincinv, ndtr, ndtri

from alphaledger.core.errors import InvalidInput
from alphaledger.core.exponentials import Floats
from alphaledger.core.options import Option, check_all

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
# From a test's place (counted from 0) and level, to its p-value. None ends the programme.
Observer = Callable[[int, float], float | None]

_MOST_TESTS = 1_000_000
_MOST_CORRELATIONS = 20_000_000
# So large that the bound on a test's power is 1.
_UNBOUNDED_EFFECT = 1000.0

_OPTIONS = (
    Option("tests", "Tests in one trial.", "integer", ge=1, le=_MOST_TESTS),
    Option("share", "The share of tests with a real effect.", ge=0, le=1),
    Option("effect", "The size of a real effect, in standard errors.", ge=0.001, le=100),
    Option(
        "alternative",
        "How real effects are drawn: all equal to the effect; normal around it; normal around 0 "
        "with it as the spread, tested two-sided; exponential with it as the mean; or as "
        "p-values from Beta(0.5, 5).",
        "choice",
        choices=("constant", "normal", "two-sided", "exponential", "beta"),
    ),
    Option("overlap", "A test's mean duration, in starts; 1 is one at a time.", ge=1, le=1e9),
    Option("lag", "How many earlier tests each test depends on.", "integer", ge=0, le=_MOST_TESTS),
    Option("batch_size", "Tests in a batch; 0 for no batches.", "integer", ge=0, le=_MOST_TESTS),
    Option(
        "correlation",
        "The correlation of neighbouring tests. It fades with distance, and ends at the lag and "
        "the batch. With neither, it is dependence that the stream is not told of.",
        gt=-1,
        lt=1,
    ),
    Option(
        "order",
        "Where real effects come: anywhere, first, or sorted by a noisy hint.",
        "choice",
        choices=("random", "first", "hinted"),
    ),
    Option("hint_variance", "The variance of the noise in the hint.", ge=0, le=1e6),
    Option("change_at", "The last test before the share changes; 0 for never.", "integer", ge=0),
    Option("later_share", "The share of real effects after the change.", ge=0, le=1),
    Option("weighted", "Give tests random prior and penalty weights.", "boolean"),
)
PROGRAMME_OPTIONS = {option.name: option for option in _OPTIONS}


@dataclass
class Trial:
    """The truth and the data. A test ends just after the start whose place is in `ends`."""

    real: Flags
    p_values: Floats
    e_values: Floats
    ends: Integers
    # Start fields by name, for the procedures that take them.
    fields: dict[str, Floats] = field(default_factory=dict)

    def observer(self, evidence: str) -> Observer:
        values: list[float] = (self.e_values if evidence == "e_value" else self.p_values).tolist()
        return lambda place, level: values[place]


@dataclass(frozen=True)
class Programme:
    """z-tests with unit variance. The defaults are ZRJ's Section 7, with no conflicts."""

    tests: int = 1000
    share: float = 0.1
    effect: float = 3.0
    alternative: str = "constant"
    overlap: float = 1.0
    lag: int = 0
    batch_size: int = 0
    correlation: float = 0.0
    order: str = "random"
    hint_variance: float = 1.0
    change_at: int = 0
    later_share: float = 0.0
    weighted: bool = False

    def __post_init__(self) -> None:
        check_all({name: getattr(self, name) for name in PROGRAMME_OPTIONS}, _OPTIONS)
        if self.change_at and self.order != "random":
            raise InvalidInput("change_at needs the random order. Leave one of the two out.")
        if self.later_share and not self.change_at:
            raise InvalidInput("later_share needs change_at, the last test before the change.")
        if self.order == "hinted" and self.alternative == "beta":
            raise InvalidInput("Beta p-values have no effect size to hint at. Use another order.")
        if self.correlation:
            _mixer(self.tests, self.correlation, self.lag, self.batch_size)

    def but(self, **changes: Any) -> "Programme":
        return dataclasses.replace(self, **check_all(changes, _OPTIONS))

    def draw(self, rng: np.random.Generator) -> Trial:
        real = self._truth(rng)
        means = real * self._effects(rng)
        if self.order == "hinted":
            hints = rng.normal(means, math.sqrt(self.hint_variance))
            order = np.argsort(-np.abs(hints) if self.alternative == "two-sided" else -hints)
            real, means = real[order], means[order]
        noise = rng.standard_normal(self.tests)
        if self.correlation:
            noise = _mixer(self.tests, self.correlation, self.lag, self.batch_size) @ noise
        z = means + noise
        if self.alternative == "beta":
            z[real] = -ndtri(betaincinv(0.5, 5, ndtr(-noise[real])))
        if self.alternative == "two-sided":
            p_values, e_values = 2 * ndtr(-np.abs(z)), (self._ratio(z) + self._ratio(-z)) / 2
        else:
            p_values, e_values = ndtr(-z), self._ratio(z)
        return Trial(real, p_values, e_values, self._ends(rng), self._fields(rng, real))

    def _truth(self, rng: np.random.Generator) -> Flags:
        places = np.arange(self.tests)
        if self.order == "first":
            return places < round(self.share * self.tests)
        shares = np.where(places < (self.change_at or self.tests), self.share, self.later_share)
        return rng.random(self.tests) < shares

    def _effects(self, rng: np.random.Generator) -> Floats:
        match self.alternative:
            case "normal":
                return rng.normal(self.effect, 1, self.tests)
            case "two-sided":
                return rng.normal(0, self.effect, self.tests)
            case "exponential":
                return rng.exponential(self.effect, self.tests)
        return np.full(self.tests, self.effect)

    def _ratio(self, z: Floats) -> Floats:
        """The likelihood ratio of the effect against 0: an e-value. Capped to stay finite."""
        return np.exp(np.minimum(self.effect * (z - self.effect / 2), 700))

    def _ends(self, rng: np.random.Generator) -> Integers:
        return np.arange(self.tests) + rng.geometric(1 / self.overlap, self.tests) - 1

    def _fields(self, rng: np.random.Generator, real: Flags) -> dict[str, Floats]:
        bound = self.effect if self.alternative == "constant" else _UNBOUNDED_EFFECT
        fields = {"effect_size": np.full(self.tests, bound)}
        if self.weighted:
            fields["prior_weight"] = rng.uniform(0.5, 1.5, self.tests) + 0.5 * real
            fields["penalty_weight"] = rng.uniform(1, 3, self.tests)
        return fields


@lru_cache(maxsize=4)
def _mixer(tests: int, correlation: float, lag: int, batch_size: int) -> Any:
    """The Cholesky factor of ZRJ's covariance (9): correlation ** distance, within reach."""
    negligible = math.ceil(math.log(1e-16) / math.log(abs(correlation)))
    reach = min(lag or tests, (batch_size or tests) - 1, tests - 1, negligible)
    if (reach + 1) * tests > _MOST_CORRELATIONS:
        raise InvalidInput(
            f"{tests:,} tests, each correlated with {reach:,} others, would not fit in memory. "
            "Use fewer tests, or a smaller lag, batch size or correlation."
        )
    distance, place = np.ogrid[: reach + 1, :tests]
    size = batch_size or tests
    bands = correlation**distance * (place // size == (place + distance) // size)
    try:
        factor = cholesky_banded(bands, lower=True)
    except LinAlgError:
        raise InvalidInput(
            f"No data can have correlation {correlation:g} between neighbours and none beyond a "
            f"lag of {lag}. Use a weaker correlation or a longer lag."
        ) from None
    return dia_array((factor, -distance.ravel()), shape=(tests, tests))
