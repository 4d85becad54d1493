"""The experiments of ZRJ, with saffron-recycle added."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alphaledger.core.budget.exponentials import Floats
from alphaledger.simulation.methods import Method, methods
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.study import Case, Study
from alphaledger.simulation.trial import DrawnTrial, ReportedEnd, Reporter

_ALTERNATIVES = {
    "mean 3": Programme(),
    "N(0, 2 log M)": Programme(alternative="two-sided", effect=math.sqrt(2 * math.log(1000))),
}
# The paper does not state its γ or w0. These are SAFFRON's defaults.
_FRONT_LOADED = "w0=0.025,gamma.kind=power"


def _varying(name: str, values: Sequence[int], correlation: float) -> list[Case]:
    compared = methods("lord", "saffron", "saffron-recycle", "alpha-spending", "uncorrected")
    return [
        Case(
            programme.but(share=share, correlation=correlation if x else 0, **{name: x}),
            compared,
            f"{alternative}, {share:.0%} real",
            x,
        )
        for alternative, programme in _ALTERNATIVES.items()
        for share in (0.1, 0.5)
        for x in values
    ]


def asynchrony() -> Study:
    cases = _varying("overlap", (1, 25, 50, 150), correlation=0)
    return Study("Varying asynchrony (ZRJ 7.1)", cases, 50, "mean duration")


def lag() -> Study:
    cases = _varying("lag", (0, 25, 50, 150), correlation=0.5)
    return Study("Varying the lag (ZRJ 7.2)", cases, 50, "lag")


def batches() -> Study:
    cases = _varying("batch_size", (1, 25, 50, 150), correlation=0.5)
    return Study("Varying the batch size (ZRJ 7.3)", cases, 50, "batch size")


def dependent_lord() -> Study:
    compared = methods("lord", "saffron", "lord-dependent", "alpha-spending")
    cases = [
        Case(programme.but(share=share, lag=150, correlation=0.5), compared, alternative, share)
        for alternative, programme in _ALTERNATIVES.items()
        for share in (0.1, 0.3, 0.5, 0.7, 0.9)
    ]
    return Study("Lag 150, against dependent LORD (ZRJ 7.4)", cases, 100, "share of real effects")


def naive() -> Study:
    compared = [
        Method.parse(f"naive-lord:{_FRONT_LOADED}", label="naive-lord, power γ"),
        Method.parse(f"lord:{_FRONT_LOADED}", label="lord, power γ"),
        Method.parse("naive-lord", label="naive-lord, log γ"),
    ]
    cases = [
        Case(Programme(share=share, overlap=150), compared, x=share)
        for share in (0, 0.02, 0.05, 0.1, 0.4)
    ]
    title = "LORD that ignores running tests (ZRJ Figure 3)"
    return Study(title, cases, 150, "share of real effects", ("FDR", "mFDR"))


@dataclass(frozen=True)
class SequentialAB(Programme):
    """ZRJ's Appendix D: each test draws pairs until it crosses its boundary, or has `pairs`.

    `effect` is a difference of means in units of one sample's spread. The programme ends when
    the `budget` of samples could not pay for a whole test; `tests` is only an upper bound.
    """

    pairs: int = 400
    budget: int = 100_000

    def draw(self, rng: np.random.Generator) -> DrawnTrial:
        real = self._truth(rng)
        margins = real * self._effects(rng)
        # No p-value exists until a test has its level.
        unknown = np.full(self.tests, np.nan)
        seed = int(rng.integers(2**63))
        return _Sampling(
            real, unknown, unknown, self._ends(rng), programme=self, margins=margins, seed=seed
        )


@dataclass(kw_only=True)
class _Sampling(DrawnTrial):
    programme: SequentialAB
    margins: Floats
    seed: int

    def reporter(self, evidence: str) -> Reporter:
        rng, pairs = np.random.default_rng(self.seed), self.programme.pairs
        left = self.programme.budget
        drawn = np.arange(1, pairs + 1)
        iterated = 6 * np.log(1 + np.log(drawn))

        def report(place: int, level: float) -> ReportedEnd | None:
            nonlocal left
            if left < 2 * pairs:
                return None
            surprise = -math.log(min(level, 0.1))
            boundary = np.sqrt(drawn * (4 * surprise + 12 * math.log(surprise) + iterated))
            crossed = rng.normal(self.margins[place], math.sqrt(2), pairs).cumsum() > boundary
            first = int(crossed.argmax())
            left -= 2 * (first + 1 if crossed[first] else pairs)
            # A null crosses with chance at most `level`, so this is a valid p-value.
            return ReportedEnd(level if crossed[first] else 1.0, int(self.ends[place]))

        return report


def sequential_ab() -> Study:
    cases = []
    for pairs in (400, 800, 1200):
        for budget in (50_000, 100_000, 200_000, 400_000):
            tests, panel = budget // (2 * pairs), f"at most {pairs} pairs a test"
            # With all its pairs, a test's z has mean margin · √(pairs / 2), and margin ~ Exp(1).
            fixed = Programme(tests, 0.5, math.sqrt(pairs / 2), "exponential")
            cases.append(Case(fixed, [Method.parse("lord", label="fixed size")], panel, budget))
            for overlap in (1, 50, 500):
                # Half the tests are null and use all their pairs, so the budget ends far sooner.
                early = SequentialAB(
                    4 * tests + 50, 0.5, 1, "exponential", overlap, pairs=pairs, budget=budget
                )
                method = Method.parse("lord", label=f"stops early, overlap {overlap}")
                cases.append(Case(early, [method], panel, budget))
    title = "A/B tests that use their level to stop early (ZRJ Appendix D)"
    return Study(title, cases, 50, "budget of samples", ("true discoveries", "FDR"))
