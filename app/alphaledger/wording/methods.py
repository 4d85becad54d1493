"""A stream's guarantee in one plain sentence, and its method as a paper would give it."""

from typing import NamedTuple

from alphaledger.core.lifecycle.state import Tally
from alphaledger.core.procedures import PROCEDURES, assumptions
from alphaledger.core.procedures.base import Settings
from alphaledger.core.procedures.claims import Claim
from alphaledger.wording.guarantees import overpaid_amount
from alphaledger.wording.plurals import count

# Procedures as their papers name them. Any other goes by its name here.
_TITLES = {
    "saffron": "SAFFRON",
    "saffron-steady": "saffron-steady, a variant of SAFFRON",
    "saffron-recycle": "saffron-recycle, a variant of SAFFRON",
    "lord": "LORD++",
    "lord-1": "LORD 1",
    "lord-2": "LORD 2",
    "lord-3": "LORD 3",
    "lord-dependent": "LORD for dependent p-values",
    "lord-discard": "LORD++ with discarding",
    "lord-decay": "LORD with decaying memory",
    "mem-lord": "mem-LORD++",
    "sup-lord": "SupLORD",
    "lond": "LOND",
    "lond-reshaped": "reshaped LOND",
    "e-lond": "e-LOND",
    "addis": "ADDIS",
    "addis-spending": "ADDIS-spending",
    "addis-exhaustive": "exhaustive ADDIS",
    "foster-stine": "Foster and Stine's alpha-investing",
    "batch-bh": "BatchBH",
    "batch-storey-bh": "BatchStBH",
    "batch-prds": "BatchPRDS",
    "toad": "TOAD",
    "e-toad": "e-TOAD",
}
_ANALYSES = {
    "proportions": "Fisher's exact test",
    "means": "Welch's t-test",
    "estimate": "z-tests",
    "sequential": "sequential tests",
    "given": "our own analyses",
}
_RATES = {
    "FDR": "the false discovery rate",
    "mFDR": "the modified false discovery rate (mFDR)",
    "FWER": "the family-wise error rate",
    "mem-FDR": "the decaying-memory false discovery rate",
    "mem-mFDR": "the decaying-memory mFDR",
}
_IN_BRIEF = {
    assumptions.VALID_AT_START.code: "each p-value is valid given the results that its level used",
    assumptions.CONSERVATIVE.code: "null p-values are uniformly conservative",
}


class Practices(NamedTuple):
    """What a stream's tests did. `analyses` holds "sequential", and the kinds of other results."""

    analyses: frozenset[str] = frozenset()
    shares_data: bool = False

    def allow(self, claim: Claim) -> bool:
        """False if they go against one of the claim's assumptions."""
        if "sequential" in self.analyses and not claim.data_dependent_ends:
            return False
        return not (self.shares_data and assumptions.NO_LAGS_OR_BATCHES in claim.assumptions)


def promise(settings: Settings, tally: Tally, wording: str | None = None) -> str:
    """What a stream with these settings and this past promises.

    >>> promise({"procedure": "lord", "alpha": 0.05}, Tally())
    'Of every 20 discoveries, expect at most one to be false.'
    """
    claims = PROCEDURES[settings["procedure"]].claims_for(settings)
    if tally.sorted_history:
        return "There is no guarantee, since the order of the imported tests follows their results."
    if not claims:
        return "No error rate is proved for these settings."
    claim = claims[0]
    said = claim.plain
    if claim.controls in ("FDR", "mFDR") and claim.bound:
        every, most = 100, f"{claim.bound * 100:g}"
        if (1 / claim.bound).is_integer():
            every, most = round(1 / claim.bound), "one"
        said = f"Of every {every:,} discoveries, expect at most {most} to be false."
        if settings.get("wins_only") and wording != "neutral":
            fail = "does not help its" if most == "one" else "do not help their"
            said = f"Of every {every:,} wins, expect at most {most} that {fail} metric."
    if tally.overpaid_corrections and overpaid_amount(settings, tally) is None:
        return f"Since a late correction, the guarantee is no longer proved. It was: {said}"
    return said


def describe(settings: Settings, tally: Tally, practices: Practices, imported: bool) -> str:
    """What was done in one stream, and the one claim that applies to it.

    The numbers in square brackets count the procedure's `references`.
    """
    kind = PROCEDURES[settings["procedure"]]
    cited = ", ".join(str(place) for place, _ in enumerate(kind.references, 1))
    sentences = [
        f"We corrected for multiple testing online, with {_TITLES.get(kind.name, kind.name)} "
        f"[{cited}], at α = {settings['alpha']:g}.",
        "Decisions could depend on later results, as it prescribes."
        if kind.decides_later
        else "Each test's level depended only on earlier tests that had ended"
        + (" and were not declared to share its data." if practices.shares_data else "."),
    ]
    if used := [text for name, text in _ANALYSES.items() if name in practices.analyses]:
        *first, last = used
        sentences.append(f"Results came from {', '.join(first)}{' and ' * bool(first)}{last}.")
    if settings.get("wins_only"):
        sentences.append("Tests were one-sided.")
    if imported:
        asserted = ", and their planned ends were asserted" if tally.asserted_ends else ""
        sentences.append(f"Imported tests got their levels afterwards{asserted}.")
    if tally.corrected:
        sentences.append(f"{count(tally.corrected, 'result was', 'results were')} later corrected.")
    if tally.ignored_splits:
        sentences.append(f"{count(tally.ignored_splits, 'failed split check')} went ignored.")
    claim = next(filter(practices.allow, kind.claims_for(settings)), None)
    overpaid = overpaid_amount(settings, tally) if tally.overpaid_corrections else 0.0
    if tally.sorted_history:
        sentences.append("The imported order follows the results, so no error rate is proved.")
    elif overpaid is None:
        sentences.append("Later levels had used a wrong result, so no error rate is proved.")
    elif claim is None:
        sentences.append("No error rate is proved for tests run as these were.")
    else:
        sentences += _claimed(claim, "sequential" in practices.analyses, overpaid)
    return " ".join(sentences)


def _claimed(claim: Claim, stops_early: bool, overpaid: float) -> list[str]:
    conditions = " and ".join(_IN_BRIEF.get(each.code, each.text) for each in claim.assumptions)
    rate = _RATES.get(claim.controls, f"{claim.meaning},")
    extra = f", plus {overpaid:.2g} of a false discovery for late corrections" if overpaid else ""
    said = [
        f"Over the whole stream, this keeps {rate} at or below {claim.bound:g}{extra}, provided "
        f"that {conditions}."
    ]
    if not claim.published or (stops_early and claim.ours):
        said.append("Part of the proof is the software's own, and not peer reviewed.")
    return said
