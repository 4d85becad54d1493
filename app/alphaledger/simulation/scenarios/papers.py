"""The experiments of the papers, with saffron-recycle added to those of ZRJ.

JM's LORD is lord-3, and their Bonferroni is alpha-spending. RYWJ describe piggybacking and
alpha-death, but the numbers in those two set-ups are ours.
"""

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
# ZRJ do not state their γ or w0. These are SAFFRON's defaults.
_FRONT_LOADED = "w0=0.025,gamma.kind=power"


def _varying(title: str, name: str, x_label: str, least: int, correlation: float = 0.5) -> Study:
    compared = methods("lord", "saffron", "saffron-recycle", "alpha-spending", "uncorrected")
    cases = [
        Case(
            programme.but(share=share, correlation=correlation if x else 0, **{name: x}),
            compared,
            f"{alternative}, {share:.0%} real",
            x,
        )
        for alternative, programme in _ALTERNATIVES.items()
        for share in (0.1, 0.5)
        for x in (least, 25, 50, 150)
    ]
    return Study(title, cases, 50, x_label)


def asynchrony() -> Study:
    return _varying("Varying asynchrony (ZRJ 7.1)", "overlap", "mean duration", 1, correlation=0)


def lag() -> Study:
    return _varying("Varying the lag (ZRJ 7.2)", "lag", "lag", least=0)


def batches() -> Study:
    return _varying("Varying the batch size (ZRJ 7.3)", "batch_size", "batch size", least=1)


def _by_share(title: str, panels: dict[str, Programme], names: Sequence[str], trials: int) -> Study:
    cases = [
        Case(programme.but(share=share), methods(*names), panel, share)
        for panel, programme in panels.items()
        for share in (0.1, 0.3, 0.5, 0.7, 0.9)
    ]
    return Study(title, cases, trials, "share of real effects")


def dependent_lord() -> Study:
    panels = {name: each.but(lag=150, correlation=0.5) for name, each in _ALTERNATIVES.items()}
    names = ("lord", "saffron", "lord-dependent", "alpha-spending")
    return _by_share("Lag 150, against dependent LORD (ZRJ 7.4)", panels, names, 100)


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


_TESTS = 3000
_SCALE = math.sqrt(2 * math.log(_TESTS))
_EXPONENTIAL = Programme(_TESTS, effect=_SCALE, alternative="exponential")
_SHARES = (0.05, 0.2, 0.5, 0.8)
_IN_RZWJ = ("saffron", "lord", "alpha-investing", "foster-stine")


def offline() -> Study:
    compared = methods("lord-3", "foster-stine", "alpha-spending", "bh", "storey-bh")
    simple = Programme(_TESTS, effect=math.sqrt(math.log(_TESTS)))
    panels = {
        "Gaussian": (_EXPONENTIAL.but(alternative="two-sided"), compared),
        "exponential": (_EXPONENTIAL, compared),
        "simple": (simple, compared + methods("ero")),
    }
    cases = [
        Case(programme.but(share=share), rules, panel, share)
        for panel, (programme, rules) in panels.items()
        for share in _SHARES
    ]
    return Study("Online against offline rules (JM 5.1)", cases, 20, "share of real effects")


def offline_alpha() -> Study:
    names = ("lord-3", "foster-stine", "alpha-spending", "storey-bh")
    cases = [
        Case(_EXPONENTIAL.but(share=0.2), methods(*names, alpha=alpha), x=alpha)
        for alpha in (0.02, 0.05, 0.1, 0.2)
    ]
    return Study("FDR against its target (JM 5.1, Figure 2)", cases, 40, "alpha")


def ordering() -> Study:
    cases = []
    for share in _SHARES:
        programme = _EXPONENTIAL.but(share=share)
        cases.append(Case(programme, methods("storey-bh", "lord-3"), x=share))
        for variance in (1, 0.5):
            method = Method.parse("lord-3", label=f"lord-3, hints of variance {variance}")
            hinted = programme.but(order="hinted", hint_variance=variance)
            cases.append(Case(hinted, [method], x=share))
    return Study("The effect of ordering (JM 5.2)", cases, 50, "share of real effects")


def fdx() -> Study:
    cases = [
        Case(Programme(share=share, order="first"), methods("lord-fdx"), x=share)
        for share in (0.005, 0.01, 0.02, 0.03, 0.04)
    ]
    title = "False discovery exceedance (JM Table 1)"
    return Study(title, cases, 2000, "share of real effects", ("FDX", "FDR", "power"))


def gaussian() -> Study:
    programmes = {f"N({mean}, 1)": Programme(effect=mean, alternative="normal") for mean in (2, 3)}
    return _by_share("Gaussian alternatives (RZWJ 4.1)", programmes, _IN_RZWJ, 50)


def beta() -> Study:
    programmes = {"": Programme(alternative="beta")}
    return _by_share("Beta alternatives (RZWJ 4.2)", programmes, _IN_RZWJ, 50)


def aggressiveness() -> Study:
    cases = [
        Case(
            Programme(share=share, effect=2, alternative="normal"),
            [Method.parse(f"{n}:gamma.exponent={exponent}", label=n) for n in ("saffron", "lord")],
            f"N(2, 1), {share:.0%} real",
            exponent,
        )
        for share in (0.1, 0.5)
        for exponent in (1.1, 1.3, 1.6, 2, 3)
    ]
    return Study("The aggressiveness of γ (RZWJ supplement)", cases, 50, "exponent of γ")


# With mem-lord's w0, so that decay is the only difference.
_LORD = "lord:w0=0.025"
_FORGETFUL = "mem-lord:decay=0.99"


def piggybacking() -> Study:
    programme = Programme(2000, share=0.8, change_at=1000, later_share=0.01)
    case = Case(programme, methods(_LORD, _FORGETFUL), checkpoints=range(100, 2001, 100))
    title = "Piggybacking: 80% real effects, then 1% (after RYWJ 6)"
    return Study(title, [case], 300, "tests so far", ("mem-FDR", "FDR", "power"))


def alpha_death() -> Study:
    programme = Programme(2000, share=0, effect=2.5, change_at=1000, later_share=0.2)
    restart = "restart.level_below=1e-5,restart.memory_below=0.1"
    compared = [
        *methods(_LORD, _FORGETFUL),
        Method.parse(f"{_FORGETFUL},{restart}", label=f"{_FORGETFUL} with restarts"),
    ]
    case = Case(programme, compared, checkpoints=range(100, 2001, 100))
    title = "Alpha-death: no real effects, then 20% (after RYWJ 6)"
    return Study(title, [case], 200, "tests so far", ("true discoveries", "FDR", "mem-FDR"))
