"""The experiments of JM. Their LORD is lord-3, and their Bonferroni is alpha-spending."""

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
