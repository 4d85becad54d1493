"""A programme of tests, from which random trials are drawn."""

import dataclasses
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from alphaledger.core.budget.exponentials import Floats
from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import Kind, Option, check_all
from alphaledger.simulation import endings
from alphaledger.simulation.trial import DrawnTrial, Flags, Integers

_MOST_TESTS = 1_000_000
_MOST_NUMBERS = 20_000_000  # In one array.
_RANDOM_WEIGHTS = (0.25, 2.0)
# So large that the bound on a test's power is 1.
_UNBOUNDED_EFFECT = 1000.0

_KINDS: dict[type, Kind] = {int: "integer", float: "number", bool: "boolean", str: "choice"}


def _option(default: Any, meaning: str, **allowed: Any) -> Any:
    option = Option("", meaning, _KINDS[type(default)], **allowed)
    return dataclasses.field(default=default, metadata={"option": option})


@dataclass(frozen=True)
class Programme:
    """z-tests with unit variance. The defaults are ZRJ's Section 7, with no conflicts."""

    tests: int = _option(1000, "Tests in one trial.", ge=1, le=_MOST_TESTS)
    share: float = _option(0.1, "The share of tests with a real effect.", ge=0, le=1)
    effect: float = _option(3.0, "The size of a real effect, in standard errors.", ge=0.001, le=100)
    alternative: str = _option(
        "constant",
        "How real effects are drawn: all equal to the effect; normal around it; normal around 0 "
        "with it as the spread, tested two-sided; exponential with it as the mean; or as "
        "p-values from Beta(0.5, 5).",
        choices=("constant", "normal", "two-sided", "exponential", "beta"),
    )
    overlap: float = _option(
        1.0, "A test's mean duration, in starts; 1 is one at a time.", ge=1, le=1e9
    )
    lag: int = _option(0, "How many earlier tests each test depends on.", ge=0, le=_MOST_TESTS)
    batch_size: int = _option(0, "Tests in a batch; 0 for no batches.", ge=0, le=_MOST_TESTS)
    correlation: float = _option(
        0.0,
        "The correlation of neighbouring tests. It fades with distance, and ends at the lag and "
        "the batch. With neither, it is dependence that the stream is not told of.",
        gt=-1,
        lt=1,
    )
    order: str = _option(
        "random",
        "Where real effects come: anywhere, first, or sorted by a noisy hint.",
        choices=("random", "first", "hinted"),
    )
    hint_variance: float = _option(1.0, "The variance of the noise in the hint.", ge=0, le=1e6)
    change_at: int = _option(0, "The last test before the share changes; 0 for never.", ge=0)
    later_share: float = _option(0.0, "The share of real effects after the change.", ge=0, le=1)
    weighted: bool = _option(False, "Give tests random weights, of each kind that there is.")
    sides: int = _option(1, "1 to test for wins only, 2 for two-sided tests.", ge=1, le=2)
    variants: int = _option(1, "Tests that launch together and share a control.", ge=1, le=1000)
    metrics: int = _option(1, "Each primary test and the secondary ones after it.", ge=1, le=1000)
    secondary_share: float = _option(
        0.05, "The share of secondary tests with a real effect.", ge=0, le=1
    )
    secondary_weight: float = _option(1.0, "The weight of a secondary test.", ge=0.01, le=1)
    stopping: str = _option(
        "planned",
        "When tests end. docs/simulations.md describes each way.",
        choices=("planned", *endings.BY_LOOKING, *endings.BY_RESULT),
    )
    looks: int = _option(20, "The looks at a test that takes looks.", ge=1, le=1000)
    size: float = _option(1.0, "Such a test's planned size, over a fixed test's.", ge=0.01, le=100)
    harmful: float = _option(
        0.0, "The share of tests with an effect as large, but harmful.", ge=0, le=1
    )

    def __post_init__(self) -> None:
        for name, option in PROGRAMME_OPTIONS.items():
            option.check(getattr(self, name))
        if self.change_at and self.order != "random":
            raise InvalidInput("change_at needs the random order. Leave one of the two out.")
        if self.later_share and not self.change_at:
            raise InvalidInput("later_share needs change_at, the last test before the change.")
        if self.order == "hinted" and self.alternative == "beta":
            raise InvalidInput("Beta p-values have no effect size to hint at. Use another order.")
        if self.metrics > 1 and self.order != "random":
            raise InvalidInput("metrics needs the random order. Leave one of the two out.")
        if self.secondary_weight != 1 and (self.metrics == 1 or self.weighted):
            raise InvalidInput("secondary_weight needs metrics above 1, and no random weights.")
        if self.variants > 1 and (
            self.correlation or self.stopping in (*endings.BY_RESULT, "peeking")
        ):
            raise InvalidInput(
                "variants sets its own correlation, and goes with planned or sequential stopping."
            )
        if self.share + self.harmful > 1 + 1e-12:
            raise InvalidInput("share and harmful add up to more than 1. Lower one of them.")
        if self.harmful and (
            self.change_at or self.metrics > 1 or self.alternative in ("two-sided", "beta")
        ):
            raise InvalidInput(
                "harmful does not go with change_at, metrics, or a two-sided or beta alternative."
            )
        if self.stopping not in endings.BY_LOOKING:
            if (self.looks, self.size) != (Programme.looks, Programme.size):
                raise InvalidInput("looks and size need stopping to be a way that takes looks.")
        elif self.alternative == "beta":
            raise InvalidInput("Beta p-values have no data to look at. Use another alternative.")
        elif self.tests * self.looks > _MOST_NUMBERS:
            raise InvalidInput("So many looks would not fit in memory. Use fewer tests or looks.")
        if self.sides == 2 and self.alternative == "beta":
            raise InvalidInput("Beta p-values have no sides. Leave one of the two out.")
        if self.correlation:
            _correlating_matrix(self.tests, self.correlation, self.lag, self.batch_size)

    @property
    def two_sided(self) -> bool:
        return self.sides == 2 or self.alternative == "two-sided"

    @property
    def most_weight(self) -> float:
        """The most that its tests' `weight` can add up to."""
        if self.weighted:
            return self.tests * _RANDOM_WEIGHTS[1]
        primaries = math.ceil(self.tests / self.metrics)
        return primaries + (self.tests - primaries) * self.secondary_weight

    def but(self, **changes: Any) -> "Programme":
        return dataclasses.replace(self, **check_all(changes, PROGRAMME_OPTIONS))

    def draw(self, rng: np.random.Generator) -> DrawnTrial:
        from scipy.special import betaincinv, ndtr, ndtri  # Here, so that other commands load fast.

        real = self._truth(rng)
        effects = self._effects(rng)
        means = real * effects
        if self.harmful:
            harms = ~real & (rng.random(self.tests) * (1 - self.share) < self.harmful)
            means -= harms * np.abs(effects)
            real = real | (harms & self.two_sided)  # A one-sided test does not look for harm.
        if self.order == "hinted":
            hints = rng.normal(means, math.sqrt(self.hint_variance))
            order = np.argsort(-np.abs(hints) if self.alternative == "two-sided" else -hints)
            real, means = real[order], means[order]
        noise = rng.standard_normal(self.tests)
        if self.correlation:
            matrix = _correlating_matrix(self.tests, self.correlation, self.lag, self.batch_size)
            noise = matrix @ noise
        if self.variants > 1:
            control = rng.standard_normal(self.tests)[self._launches()]
            noise = (noise - control) / math.sqrt(2)
        z = means + noise
        if self.alternative == "beta":
            z[real] = -ndtri(betaincinv(0.5, 5, ndtr(-noise[real])))
        if self.two_sided:
            p_values, e_values = 2 * ndtr(-np.abs(z)), (self._ratio(z) + self._ratio(-z)) / 2
        else:
            p_values, e_values = ndtr(-z), self._ratio(z)
        primary = self._primary() if self.metrics > 1 else None
        ends, fields = self._ends(rng), self._fields(rng, real)
        planned = DrawnTrial(real, p_values, e_values, ends, fields, primary, means > 0, z < 0)
        if self.stopping in endings.BY_RESULT:
            return endings.ByResult(**vars(planned), rule=self.stopping)
        if self.stopping in endings.BY_LOOKING:
            paths = self._paths(rng, means * math.sqrt(self.size), noise)
            return endings.ByLooking(
                **vars(planned),
                rule=self.stopping,
                paths=paths,
                sides=1 + self.two_sided,
                size=self.size,
                earliest=self._launches(),
            )
        return planned

    def _launches(self) -> Integers:
        """For each test, the place of the last one in its launch. No data exists before that."""
        launch = np.arange(self.tests) // self.variants
        return np.minimum((launch + 1) * self.variants, self.tests) - 1

    def _primary(self) -> Flags:
        primary: Flags = np.arange(self.tests) % self.metrics == 0
        return primary

    def _paths(self, rng: np.random.Generator, means: Floats, noise: Floats) -> Floats:
        wander = endings.bridges(self.tests, self.looks, rng)
        if self.variants > 1:
            control = endings.bridges(self.tests, self.looks, rng)[self._launches()]
            wander = (wander - control) / math.sqrt(2)
        return endings.paths_to(means + noise, wander)

    def _truth(self, rng: np.random.Generator) -> Flags:
        places = np.arange(self.tests)
        if self.order == "first":
            return places < round(self.share * self.tests)
        shares = np.where(places < (self.change_at or self.tests), self.share, self.later_share)
        shares = np.where(self._primary(), shares, self.secondary_share)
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
        return self._launches() + rng.geometric(1 / self.overlap, self.tests) - 1

    def _fields(self, rng: np.random.Generator, real: Flags) -> dict[str, Floats]:
        bound = self.effect if self.alternative == "constant" else _UNBOUNDED_EFFECT
        fields = {"effect_size": np.full(self.tests, bound)}
        if self.weighted:
            fields["prior_weight"] = rng.uniform(0.5, 1.5, self.tests) + 0.5 * real
            fields["penalty_weight"] = rng.uniform(1, 3, self.tests)
            fields["weight"] = rng.uniform(*_RANDOM_WEIGHTS, self.tests)
        elif self.secondary_weight != 1:
            fields["weight"] = np.where(self._primary(), 1.0, self.secondary_weight)
        return fields


PROGRAMME_OPTIONS = {
    part.name: dataclasses.replace(part.metadata["option"], name=part.name)
    for part in dataclasses.fields(Programme)
}


@lru_cache(maxsize=4)
def _correlating_matrix(tests: int, correlation: float, lag: int, batch_size: int) -> Any:
    """The Cholesky factor of ZRJ's covariance (9): correlation ** distance, within reach."""
    from scipy.linalg import LinAlgError, cholesky_banded
    from scipy.sparse import dia_array

    negligible = math.ceil(math.log(1e-16) / math.log(abs(correlation)))
    reach = min(lag or tests, (batch_size or tests) - 1, tests - 1, negligible)
    if (reach + 1) * tests > _MOST_NUMBERS:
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
