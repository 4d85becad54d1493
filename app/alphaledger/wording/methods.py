"""A stream's method, written as a paper would give it."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Settings
from alphaledger.core.procedures.claims import overpaid_caveat

_GREEK = {"alpha": "α", "lambda": "λ", "tau": "τ", "gamma": "γ"}
_LISTED_TERMS = 12
_SENTENCE = re.compile(r"\S.*?(?:\.(?= [A-Z])|$)")


def describe(settings: Settings, lag_seconds: int | None, overpaid: int) -> str:
    """The procedure, its settings, and each claim with its assumptions.

    The numbers in square brackets count the procedure's `references`.
    """
    kind = PROCEDURES[settings["procedure"]]
    cited = ", ".join(str(place) for place, _ in enumerate(kind.references, 1))
    when = (
        "Each test was registered when it started, and the decision on it could depend on later "
        "results, as the procedure prescribes."
        if kind.decides_later
        else "Each test was given its significance level when it started, from the outcomes of "
        "earlier tests, leaving out any that were still running or were declared to share its data."
    )
    sentences = [
        f"We corrected for multiple testing online, with the procedure {kind.name} [{cited}].",
        f"Its settings were {', '.join(_settings(settings))}.",
        when,
    ]
    if lag_seconds is not None:
        sentences.append(
            f"Tests that started within {lag_seconds:,} seconds of each other were treated as "
            "dependent."
        )
    claims = kind.claims_for(settings)
    sentences += [
        f"{'It also' if place else 'The procedure'} keeps {claim.meaning}, at or below "
        f"{claim.bound:g}, provided that {claim.conditions}."
        for place, claim in enumerate(claims)
    ]
    ours = dict.fromkeys(part for claim in claims for part in _SENTENCE.findall(claim.ours or ""))
    if ours:
        sentences.append(f"The software's authors add: “{' '.join(ours)}”")
    return " ".join(filter(None, [*sentences, kind.caveat(settings), overpaid_caveat(overpaid)]))


def _settings(settings: Mapping[str, Any]) -> Iterator[str]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield f"{_GREEK.get(name, name)} ({', '.join(_settings(value))})"
        elif name != "procedure":
            yield f"{_GREEK.get(name, name)} = {_shown(value)}"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        if len(value) > _LISTED_TERMS:
            return f"the {len(value):,} terms in the ledger's first event"
        return " ".join(map(_shown, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value).lower()
