"""What a procedure promises, and when: as data, and in words made from that data."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from alphaledger.core.notices import Notice
from alphaledger.core.procedures import assumptions as needs
from alphaledger.core.procedures.assumptions import Assumption


class _RateWords(NamedTuple):
    """An error rate's name with its definition, and an everyday sentence that is true of it."""

    meaning: str
    plain: str


_RATES = {
    "FDR": _RateWords(
        "the false discovery rate (FDR), the expected share of discoveries that are false",
        "On average, at most {bound} of the discoveries are false.",
    ),
    "mFDR": _RateWords(
        "the modified false discovery rate (mFDR), the expected number of false discoveries "
        "over the expected number of discoveries ({counting})",
        "The expected number of false discoveries is at most {bound} of the expected number of "
        "discoveries ({counting}).",
    ),
    "FWER": _RateWords(
        "the family-wise error rate (FWER), the chance of even one false discovery",
        "The chance of even one false discovery is at most {bound}.",
    ),
    "FDX": _RateWords(
        "the false discovery exceedance (FDX), the chance that the share of discoveries that "
        "are false ever reaches the tolerance{onward}",
        "The chance that false discoveries ever reach {tolerance} of all discoveries{onward} is "
        "at most {bound}.",
    ),
    "mem-FDR": _RateWords(
        "the decaying-memory FDR (mem-FDR), the expected share of recent discoveries that are "
        "false, by weight ({counting})",
        "On average, at most {bound} of recent discoveries are false, by weight ({counting}).",
    ),
    "mem-mFDR": _RateWords(
        "the decaying-memory mFDR (mem-mFDR), the expected weight of recent false discoveries "
        "over that of all recent discoveries ({counting})",
        "The expected weight of recent false discoveries is at most {bound} of that of all recent "
        "discoveries ({counting}).",
    ),
}
_MEMBERS = (
    *("controls", "assumption", "bound", "meaning", "plain", "data_dependent_ends", "published"),
    *("ours", "smoothing", "tolerance", "from_discovery", "decay"),
)


@dataclass(frozen=True)
class Claim:
    """The error rate `controls` is at most `bound`, if all the `assumptions` hold.

    `assumption` sums up those about dependence, in one clause. `published` says that a paper
    proves this rate for this rule, and `ours` names what no paper covers. The numbers are those
    of one stream, and None in a claim about the procedure in general, where `in_general` may give
    the words for them.
    """

    controls: str
    assumption: str
    assumptions: tuple[Assumption, ...] = ()
    published: bool = True
    ours: str = ""
    bound: float | None = None
    smoothing: float | None = None  # The rate divides by D + smoothing, and not by max(D, 1).
    tolerance: float | None = None
    from_discovery: int | None = None
    decay: float | None = None
    in_general: tuple[tuple[str, str], ...] = ()

    @property
    def codes(self) -> frozenset[str]:
        return frozenset(each.code for each in self.assumptions)

    @property
    def data_dependent_ends(self) -> bool:
        """Whether a test may stop, or go unreported, because of what its data shows."""
        return needs.FIXED_ENDS not in self.assumptions

    @property
    def any_dependence(self) -> bool:
        return self.assumption == ANY_DEPENDENCE

    @property
    def meaning(self) -> str:
        return self._worded(_RATES[self.controls].meaning)

    @property
    def plain(self) -> str:
        return self._worded(_RATES[self.controls].plain)

    @property
    def conditions(self) -> str:
        """All the assumptions, as one clause."""
        *first, last = [each.text for each in self.assumptions] or [self.assumption]
        clause = f"{', '.join(first)}, and {last}" if first else last
        return clause + ", however the tests depend on each other" * self.any_dependence

    def _worded(self, template: str) -> str:
        first, extra = self.from_discovery or 1, self.smoothing
        words = {
            "bound": "alpha" if self.bound is None else f"{self.bound * 100:g}%",
            "tolerance": f"{self.tolerance * 100:g}%" if self.tolerance else "the tolerance",
            "counting": f"adding {extra:g} to the count" if extra else "counting none as one",
            "onward": f" from discovery {first:,} on" if first > 1 else "",
        }
        return template.format_map(words | dict(self.in_general if self.bound is None else ()))

    def worded(self, **in_general: str) -> Self:
        """The same claim, with these words in place of a stream's numbers when it has none."""
        return replace(self, in_general=tuple(in_general.items()))

    def needing(self, *more: Assumption) -> Self:
        return replace(self, assumptions=(*self.assumptions, *more))

    def with_ours(self, part: str, *, published: bool = True) -> Self:
        """The same claim, with one more part of it marked as this project's own."""
        ours = f"{part} {self.ours}".strip()
        return replace(self, ours=ours, published=published and self.published)

    def as_dict(self) -> dict[str, Any]:
        listed = [each._asdict() for each in self.assumptions]
        return {name: getattr(self, name) for name in _MEMBERS} | {"assumptions": listed}

    # Programs may treat a claim as the named pair of `controls` and `assumption`.
    _asdict = as_dict

    def __iter__(self) -> Iterator[str]:
        return iter((self.controls, self.assumption))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, place: int) -> str:
        return tuple(self)[place]


DECLARED_DEPENDENCE = (
    "the tests are independent, or depend on each other only within the declared lags and batches"
)
INDEPENDENCE = needs.INDEPENDENT.text
ANY_DEPENDENCE = "the tests depend on each other in any way, or not at all"
CONSERVATIVE_NULLS = f"{DECLARED_DEPENDENCE}, and null p-values are uniformly conservative"
FRESH = "each is freshly randomised and starts before its data is collected"
FREE_ENDS = "The argument that end times may depend on the data is ours, and not peer reviewed."


def valid_given_the_past(controls: str, *, conflicts: bool = True) -> Claim:
    """A claim that needs only that spending stays within earnings, whenever the tests end."""
    summary = f"{DECLARED_DEPENDENCE if conflicts else INDEPENDENCE}, or {FRESH}"
    return Claim(controls, summary, (needs.VALID_AT_START,), ours=FREE_ENDS)


def with_discarding(controls: str) -> Claim:
    """The same, for a procedure that also refunds p > τ."""
    rests_on = (needs.VALID_AT_START, needs.CONSERVATIVE)
    return Claim(controls, CONSERVATIVE_NULLS, rests_on, ours=FREE_ENDS)


def under_any_dependence(controls: str, valid: Assumption = needs.VALID_P_VALUES) -> Claim:
    return Claim(controls, ANY_DEPENDENCE, (valid,))


def with_reused_data(valid: Assumption = needs.VALID_P_VALUES) -> Claim:
    """The FDR under any dependence, for a procedure whose levels follow earlier results.

    A sequential test is tuned to its level, so that level must not come from the test's own data.
    """
    return under_any_dependence("FDR", valid).needing(needs.FRESH_IF_SEQUENTIAL)


def under_dependence(controls: str, dependence: Assumption, *more: Assumption) -> Claim:
    """A claim that limits how p-values depend on each other.

    It needs fixed end times, since stopping at a level ties a p-value to the earlier results.
    """
    summary = " and ".join(each.text for each in (dependence, *more))
    return Claim(controls, summary, (needs.VALID_P_VALUES, dependence, *more, needs.FIXED_ENDS))


# Zrnic, Ramdas and Jordan, Theorems 2, 3 and 5.
MFDR_CLAIM = valid_given_the_past("mFDR")
FDR_CLAIM = under_dependence("FDR", needs.INDEPENDENT, needs.NO_LAGS_OR_BATCHES)


def in_words(claims: Iterable[Claim], alpha: str, evidence: str, caveat: str) -> str:
    sentences = []
    for claim in claims:
        sentences.append(f"Keeps {claim.meaning}, at or below {alpha} if {claim.conditions}.")
        if claim.data_dependent_ends:
            value = evidence.replace("_", "-")
            sentences.append(f"For this, a test may stop early if its {value} is a sequential one.")
    return " ".join([*sentences, caveat]).strip()


# The assumptions that looks may break, the mildest first, each with its code and its warning.
_AT_ODDS_WITH_LOOKS = {
    needs.FRESH_IF_SEQUENTIAL: (
        "looks_need_fresh_data",
        "The guarantee of {name} covers a test with looks only if no earlier test has used its "
        "data. If one has, run it to a fixed size instead.",
    ),
    needs.CONSERVATIVE: (
        "looks_not_proved",
        "{name} refunds a p-value above tau, and its guarantee is not proved for the p-values of "
        "looks. Run tests to a fixed size, or use a stream of saffron-steady with its usual tau.",
    ),
    needs.FIXED_ENDS: (
        "looks_break_guarantee",
        "The guarantee of {name} needs end times that do not depend on results, and a test with "
        "looks stops when it is a discovery. Run tests to a fixed size, or use a stream of "
        "saffron-steady.",
    ),
}


def warning_about_looks(name: str, claims: Iterable[Claim]) -> Notice | None:
    """None if looks leave at least one claim standing, or there is no claim to lose."""
    risks = list(_AT_ODDS_WITH_LOOKS)
    worst_of_each = [
        max((rank for rank, risk in enumerate(risks) if risk in claim.assumptions), default=-1)
        for claim in claims
    ]
    if (mildest := min(worst_of_each, default=-1)) < 0:
        return None
    code, message = _AT_ODDS_WITH_LOOKS[risks[mildest]]
    return Notice(code, message.format(name=name))
