"""The experiments of RZWJ, Section 4 and the supplement."""

from alphaledger.simulation.methods import Method, methods
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.study import Case, Study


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
