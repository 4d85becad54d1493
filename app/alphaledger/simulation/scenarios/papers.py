"""The experiments of the papers on tests that run one at a time.

JM's LORD is lord-3, and their Bonferroni is alpha-spending. RYWJ describe piggybacking and
alpha-death, but the numbers in those two set-ups are ours.
"""

import math

from alphaledger.simulation.methods import Method, methods
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.study import Case, Study

_TESTS = 3000
_SCALE = math.sqrt(2 * math.log(_TESTS))
_EXPONENTIAL = Programme(_TESTS, effect=_SCALE, alternative="exponential")
_SHARES = (0.05, 0.2, 0.5, 0.8)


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


def _by_share(title: str, programmes: dict[str, Programme]) -> Study:
    compared = methods("saffron", "lord", "alpha-investing", "foster-stine")
    cases = [
        Case(programme.but(share=share), compared, panel, share)
        for panel, programme in programmes.items()
        for share in (0.1, 0.3, 0.5, 0.7, 0.9)
    ]
    return Study(title, cases, 50, "share of real effects")


def gaussian() -> Study:
    programmes = {f"N({mean}, 1)": Programme(effect=mean, alternative="normal") for mean in (2, 3)}
    return _by_share("Gaussian alternatives (RZWJ 4.1)", programmes)


def beta() -> Study:
    return _by_share("Beta alternatives (RZWJ 4.2)", {"": Programme(alternative="beta")})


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
