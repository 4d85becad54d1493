"""Questions about columns that read well enough, but may not mean what we take them to."""

import re
import time

import numpy as np

from alphaledger.history.headers import plain
from alphaledger.history.meaning import outcomes
from alphaledger.history.remarks.terms import listed, using
from alphaledger.history.values.cells import Cells
from alphaledger.history.values.words import ONGOING

_LIKE_CONFIDENCE = re.compile("signif|statsig|confiden|^conf$|certainty|1minusp")
_LIKE_CHANCE = re.compile(
    "chance|tobeat|tobebest|towin|beingbest|posterior|winprob|probwin|p2bb|ctw"
)
_LIKE_ADJUSTED = re.compile("(?<!un)adj|(?<!un)correct|fdr|fwer|qval|^q$|bonf|holm|sidak|^p?bh")
_DAY = 86_400_000_000
_FEW = 20


def raise_doubts(cells: Cells) -> None:
    _doubt_p_values(cells)
    _doubt_estimates(cells)
    interim = cells.given(*outcomes.EVIDENCE) & (outcomes.status(cells) == ONGOING)
    if interim.any():
        cells.warnings.append(
            f"By their status, the tests of {cells.rows(interim)} have not ended, yet their "
            "results were taken as final. Blank the results of tests that are still running."
        )
    tomorrow, future = time.time() * 1e6 + _DAY, np.zeros(len(cells), bool)
    for name, counts in (("started_at", True), ("finished_at", cells.given(*outcomes.RESULTS))):
        if name in cells.columns:
            future |= counts & (cells.columns[name] > tomorrow)
    if future.any():
        cells.notes.append(
            f"Dates are in the future in {cells.rows(future)}. Check the year, and the order of "
            "day and month."
        )


def _doubt_p_values(cells: Cells) -> None:
    p_values = cells.numbers("p_value")
    known = p_values[~np.isnan(p_values)]
    if len(known) >= _FEW and 0.01 < known.max() <= 0.05:
        cells.warnings.append(
            "No p-value is above 0.05. If only the significant tests were kept, the guarantee is "
            "void: it needs every test that was run."
        )
    title = cells.titles.get("p_value") or cells.titles.get("confidence", "")
    name, column = plain(title), listed([title])
    if _LIKE_CHANCE.search(name):
        cells.warnings.append(
            f"{column} is named like a chance to win. That is a Bayesian probability, not a "
            "p-value, and the guarantee does not cover it. Read the arms' totals instead."
        )
    elif _LIKE_CONFIDENCE.search(name) and "p_value" in cells.titles:
        cells.warnings.append(
            f"{column} is named like a confidence, which some platforms give as 1 − p. Then the "
            f"losers become the discoveries: read it with {using('confidence', title)} instead."
        )
    elif _LIKE_ADJUSTED.search(name):
        cells.warnings.append(
            f"{column} is named like an adjusted p-value. Read the raw one: an adjusted one "
            "depends on other tests, and would be corrected twice."
        )


def _doubt_estimates(cells: Cells) -> None:
    titles = [cells.titles.get(name, "") for name in ("estimate", "standard_error")]
    relative = [bool(re.search("%|percent|pct|rel", title, re.IGNORECASE)) for title in titles]
    if cells.given("standard_error").any() and relative[0] != relative[1]:
        cells.warnings.append(
            f"Only one of {listed(titles)} is named as relative. The p-values are right only if "
            "both are on the same scale."
        )
    known = cells.numbers("estimate")[cells.given("estimate")]
    if "lift" in plain(titles[0]) and len(known) >= 5 and 0.5 < known.min() <= known.max() < 2:
        cells.warnings.append(
            f"Every value of {listed(titles[:1])} is near 1. If they are ratios, subtract 1: an "
            "estimate above 0 is taken for a rise."
        )
