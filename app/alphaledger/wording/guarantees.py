"""A stream's guarantee in words, with whatever its history has taken from it."""

from alphaledger.core.lifecycle.state import Tally
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Settings
from alphaledger.wording.plurals import count

SORTED_CAVEAT = (
    "The stream began with an imported history whose order follows its results, so the bound is "
    "not proved for it."
)
_ASSERTED_CAVEAT = (
    "The stream began with an imported history whose tests a user asserted had each run to its "
    "planned end. If any was stopped or extended because of its results, the bound does not hold."
)
_WINS_ONLY = (
    "The stream is for wins only, so every discovery is a win, and a false one is a win that does "
    "not help its metric, whether it does nothing or does harm. Alarms are outside this promise."
)


def guarantee(settings: Settings, tally: Tally) -> str:
    promise = PROCEDURES[settings["procedure"]].guarantee(settings)
    scope = [_WINS_ONLY] if settings.get("wins_only") else []
    return " ".join([promise, *scope, *caveats(settings, tally)])


def caveats(settings: Settings, tally: Tally) -> list[str]:
    """What weakens the stream's promise for good, each in a sentence or two."""
    said = [
        _corrections_caveat(settings, tally) if tally.overpaid_corrections else "",
        SORTED_CAVEAT if tally.sorted_history else "",
        _ASSERTED_CAVEAT if tally.asserted_ends else "",
    ]
    if tally.ignored_splits:
        said.append(
            f"The split check failed for {count(tally.ignored_splits, 'test')}, and was ignored. "
            "The bound holds only if no units were lost from one arm."
        )
    return list(filter(None, said))


def overpaid_amount(settings: Settings, tally: Tally) -> float | None:
    """How many false discoveries late corrections add to those that the mFDR allows.

    None for a procedure whose proof does not give an amount.
    """
    procedure = PROCEDURES[settings["procedure"]]
    if procedure.one_at_a_time or procedure.claims_for(settings)[0].controls != "mFDR":
        return None
    budgeted = max(tally.discoveries + tally.unearned_discoveries, 1)
    rewards: float = settings["alpha"] * (budgeted - max(tally.discoveries, 1))
    return max(round(rewards + tally.unearned_refunds, 12), 0.0)


def _corrections_caveat(settings: Settings, tally: Tally) -> str:
    cause = (
        f"{count(tally.overpaid_corrections, 'result was', 'results were')} corrected after "
        "earning a reward or a refund that the corrected result would not have earned."
    )
    if (amount := overpaid_amount(settings, tally)) is None:
        return (
            f"{cause} The budget keeps what was paid, so later levels may be too high, and the "
            "bound is no longer proved for this stream."
        )
    alpha, discoveries = settings["alpha"], tally.discoveries
    cost = (
        f"That adds {amount:.2g} of a false discovery to the mFDR's bound: with "
        f"{count(discoveries, 'discovery', 'discoveries')}, about "
        f"{100 * (alpha + amount / max(discoveries, 1)):.3g}% in place of {100 * alpha:g}%."
        if amount
        else "As things stand, that adds nothing to the mFDR's bound."
    )
    others = PROCEDURES[settings["procedure"]].claims_for(settings)[1:]
    return " ".join([cause, cost, *(f"The {each.controls} is not covered." for each in others)])
