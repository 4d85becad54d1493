"""Questions about columns that read well enough, but may not mean what we take them to."""

import re
import time
from collections.abc import Sequence

import numpy as np

from alphaledger.history.columns import like_p_values
from alphaledger.history.headers import ARMS, of_arm, plain
from alphaledger.history.meaning import outcomes
from alphaledger.history.remarks.terms import quoted, using
from alphaledger.history.values.cells import Array, Cells, Status
from alphaledger.history.values.time_reader import DAY

_LIKE_CONFIDENCE = re.compile("signif|statsig|confiden|^conf$|certainty|1minusp|^1p(val(ue)?)?$")
_LIKE_LOG = re.compile("^(neg|minus|m)?log(10|2)?p|^lp$")
_LIKE_CHANCE = re.compile(
    "chance|tobeat|tobebest|towin|beingbest|posterior|winprob|probwin|p2bb|ctw"
)
_LIKE_ADJUSTED = re.compile("(?<!un)adj|(?<!un)correct|fdr|fwer|qval|^q$|bonf|holm|sidak|^p?bh")
_FEW = 20


def warn_about_columns(cells: Cells, header: Sequence[str], unread_p_title: str) -> None:
    unread = [title for title in header if title not in cells.titles.values()]
    _, z = outcomes.estimates_and_z(cells)
    _doubt_p_values(cells, z)
    _doubt_estimates(cells)
    if "control_n" in cells.columns and header:
        _doubt_arms(cells, unread)
    computed = cells.given("standard_error", "control_n").any() and "p_value" not in cells.titles
    if header:
        _doubt_batch_order(cells)
    own = like_p_values(unread)
    if computed and not _doubt_agreement(cells, z, unread_p_title) and own:
        cells.warnings.append(
            f"The p-values were computed from the summaries, though {quoted(own[:1])} may hold the "
            f"file's own, which can differ. To read those, say so with {using('p_value', own[0])}."
        )
    interim = cells.given(*outcomes.EVIDENCE) & cells.has_status(Status.ONGOING)
    if interim.any():
        cells.warnings.append(
            f"By their status, the tests of {cells.rows(interim)} have not ended, yet their "
            "results were taken as final. Blank the results of tests that are still running."
        )
    tomorrow, future = time.time() * 1e6 + DAY, np.zeros(len(cells), bool)
    for name, counts in (("started_at", True), ("finished_at", cells.given(*outcomes.RESULTS))):
        if name in cells.columns:
            future |= counts & (cells.columns[name] > tomorrow)
    if future.any():
        cells.notes.append(
            f"Dates are in the future in {cells.rows(future)}. Check the year, and the order of "
            "day and month. SAS and Stata count from 1960, so have them write dates as text."
        )


def _doubt_agreement(cells: Cells, z: Array, title: str) -> bool:
    """Warn, and return True, if the file's own p-values are far from those of its summaries."""
    theirs = cells.columns.pop("unread_p_value", None)
    if theirs is None:
        return False
    from scipy.special import ndtri

    ours, theirs = abs(z), -ndtri(np.clip(theirs, 1e-15, 1) / 2)
    # Sides, variance reduction, sequential tests and rounding all move z, but seldom threefold.
    far = (ours > 3 * theirs + 3) | (theirs > 3 * ours + 3)
    far &= (theirs < 8) | (ours < theirs)  # A p-value that was rounded to 0 sets no upper limit.
    if far.any():
        spread = cells.titles.get("treatment_sd") or cells.titles.get("treatment_variance")
        cause = (
            f"{quoted([spread])} may describe the mean, as a standard error does, and not one unit"
            if spread
            else "A column may have been misread"
        )
        cells.warnings.append(
            f"The p-values computed from the summaries disagree with those in {quoted([title])}, "
            f"in {cells.rows(far)}. {cause}. Check the summaries, or read the file's own p-values "
            f"with {using('p_value', title)}."
        )
    return bool(far.any())


def _doubt_batch_order(cells: Cells) -> None:
    if "batch" not in cells.columns or "started_at" in cells.columns:
        return
    latest: dict[str | None, int] = {}
    for row, team, batch in zip(*map(cells.values, ("row", "team", "batch")), strict=True):
        if not (number := re.fullmatch(r"\D*(\d{1,18})", batch or "")):
            continue
        if int(number[1]) < latest.get(team, 0):
            cells.warnings.append(
                f"The numbered batches are out of order, from row {row}. The rows' order was kept, "
                "where onlineFDR would sort by batch. Put the rows in the order that the tests "
                "started."
            )
            return
        latest[team] = int(number[1])


def _doubt_p_values(cells: Cells, z: Array) -> None:
    p_values = cells.numbers("p_value")
    known = ~np.isnan(p_values) | ~np.isnan(z)
    if known.sum() >= _FEW and ((p_values <= 0.05) | (abs(z) >= 1.96))[known].all():
        cells.warnings.append(
            "No p-value is above 0.05. If only the significant tests were kept, the guarantee is "
            "void: it needs every test that was run."
        )
    title = cells.titles.get("p_value") or cells.titles.get("confidence", "")
    name, column = plain(title), quoted([title])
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
    elif _LIKE_LOG.search(name):
        cells.warnings.append(
            f"{column} is named like a logarithm. Then the weakest results become the discoveries: "
            "write the p-values themselves."
        )
    elif "%" in title and "p_value" in cells.titles and "p_value" not in cells.percent:
        cells.warnings.append(
            f"{column} is named as a percentage, but was read as a fraction: 0.5 as one half. If "
            "that is wrong, write % after each value."
        )
    elif _LIKE_ADJUSTED.search(name):
        cells.warnings.append(
            f"{column} is named like an adjusted p-value. Read the raw one: an adjusted one "
            "depends on other tests, and would be corrected twice."
        )


def _doubt_arms(cells: Cells, unread: Sequence[str]) -> None:
    for total in ("n", "successes"):
        titles = {name: cells.titles.get(name, "") for name in (f"{a}_{total}" for a in ARMS)}
        counted = [of_arm(title, name).counted for name, title in titles.items()]
        if all(counted) and counted[0] not in counted[1] and counted[1] not in counted[0]:
            cells.warnings.append(
                f"{quoted(titles.values())} were compared, but seem to count different things. "
                f"Name the right pair, as with {using(f'control_{total}')}."
            )
    word, _ = of_arm(title := cells.titles.get("treatment_n", ""), "treatment_n")
    total = re.escape(plain(title).removeprefix(word).removesuffix(word))
    arm = r"(variant|variation|treatment|test|group|arm|[vt])?([b-h]|\d)"
    pattern = re.compile(f"{arm}{total}|{total}{arm}")
    if word and (others := [title for title in unread if pattern.fullmatch(plain(title))]):
        cells.warnings.append(
            f"{quoted(others, 4)} may belong to further arms, whose tests went unread. The "
            "guarantee needs every test: give each comparison a row of its own."
        )


def _doubt_estimates(cells: Cells) -> None:
    titles = [cells.titles.get(name, "") for name in ("estimate", "standard_error")]
    relative = [bool(re.search("%|percent|pct|rel", title, re.IGNORECASE)) for title in titles]
    signed = [name in cells.percent for name in ("estimate", "standard_error")]
    unlike = signed[0] != signed[1] or (relative[0] != relative[1] and not signed[0])
    if cells.given("standard_error").any() and unlike:
        cells.warnings.append(
            f"Only one of {quoted(titles)} is named as relative, or written with %. The p-values "
            "are right only if both are on the same scale."
        )
    known = cells.numbers("estimate")[cells.given("estimate")]
    if "lift" in plain(titles[0]) and len(known) >= 5 and 0.5 < known.min() <= known.max() < 2:
        cells.warnings.append(
            f"Every value of {quoted(titles[:1])} is near 1. If they are ratios, subtract 1: an "
            "estimate above 0 is taken for a rise."
        )
