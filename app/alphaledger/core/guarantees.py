"""What a procedure promises, and when."""

from collections.abc import Iterable
from typing import NamedTuple

_RATES = {
    "FDR": "the false discovery rate (FDR), the expected share of discoveries that are false",
    "mFDR": (
        "the modified false discovery rate (mFDR), the expected number of false discoveries "
        "over the expected number of discoveries (counting none as one)"
    ),
    "FWER": "the family-wise error rate (FWER), the chance of even one false discovery",
    "FDX": (
        "the false discovery exceedance (FDX), the chance that the share of discoveries that "
        "are false ever reaches the tolerance"
    ),
    "mem-FDR": (
        "the penalty-weighted, decaying-memory FDR (mem-FDR), the expected share of recent "
        "discoveries that are false"
    ),
}


class Claim(NamedTuple):
    """The error rate `controls` stays within `Procedure.promised`, if `assumption` holds."""

    controls: str
    assumption: str


DECLARED_DEPENDENCE = (
    "the tests are independent, or depend on each other only within the declared lags and batches"
)
INDEPENDENCE = "the p-values are independent"
ANY_DEPENDENCE = "the tests depend on each other in any way, or not at all"
CONSERVATIVE_NULLS = f"{DECLARED_DEPENDENCE}, and null p-values are uniformly conservative"

# Zrnic, Ramdas and Jordan, Theorems 2, 3 and 5.
CONFLICT_CLAIMS = (
    Claim("mFDR", DECLARED_DEPENDENCE),
    Claim("FDR", f"{INDEPENDENCE} and no lags or batches are used"),
)


def in_words(claims: Iterable[Claim], alpha: str, evidence: str, caveat: str) -> str:
    sentences = [
        f"Keeps {_RATES[controls]}, at or below {alpha} if {assumption}."
        for controls, assumption in claims
    ]
    if sentences:
        values = evidence.replace("_", "-") + "s"
        sentences.append(f"This needs valid {values}, and end times that do not depend on them.")
    return " ".join([*sentences, caveat]).strip()
