"""Which procedures a comparison runs, with what settings, and the rules that they stand beside."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.inference.findings import verdict
from alphaledger.core.procedures import DEFAULT_PROCEDURE, PROCEDURES, RECOMMENDED
from alphaledger.core.settings import defaults_of, procedure_named, resolve_settings
from alphaledger.history.reading import History
from alphaledger.history.replay import Replay, Summary

UNCORRECTED, OFFLINE_BH = BASELINES = ("uncorrected", "offline-bh")
LEADING = (*RECOMMENDED, DEFAULT_PROCEDURE)
# These describe the tests' dependence, so no procedure may be run without them.
_BINDING = {"lag", "overlapping_batches"}


def default_procedures(history: History) -> list[str]:
    """Those that allow the history's conflicts and take its kind of result, recommended first."""
    kinds = [name for name in ("p_value", "e_value") if history.has(name)] or ["p_value"]
    lagged = any(history.values("lag"))
    batched = history.has("batch") or history.has("dataset")
    return [
        name
        for name in dict.fromkeys((*LEADING, *PROCEDURES))
        if not (kind := PROCEDURES[name]).one_at_a_time
        and kind.evidence.name in kinds
        and (kind.takes_lags or not lagged)
        and (kind.takes_batches if batched else not kind.needs_batch)
    ]


def own_settings(names: Iterable[str], given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """For each procedure, those of the given settings that it uses."""
    each, unused = {}, set(given)
    for name in names:
        uses = {option.name for option in defaults_of(procedure_named(name))} | _BINDING
        unused -= uses
        each[name] = {s: value for s, value in given.items() if s in uses} | {"procedure": name}
    if unused:
        raise InvalidInput(
            f"None of these procedures uses the setting {min(unused)}. Leave it out, or add a "
            "procedure that does.",
            field=min(unused),
        )
    return each


def settings_for_each(names: Iterable[str], given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each procedure's whole settings, from those given that it uses."""
    each = []
    for name, own in own_settings(names, given).items():
        try:
            each.append(resolve_settings(own))
        except InvalidInput as error:
            raise error.at(name) from None
    return each


def with_suggestions(each: Mapping[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """The same, and as `NAME+steady` a procedure that is recommended with the steady γ."""
    labelled = {}
    for name, own in each.items():
        suggested = PROCEDURES[name].suggested(own.get("alpha", 0.05))
        if suggested and not own.keys() & suggested.keys():
            labelled[f"{name}+steady"] = own | suggested
        labelled[name] = own
    return labelled


def baselines(run: Replay) -> list[Summary]:
    """Judging each result at alpha, and Benjamini and Hochberg's rule on all of them at once.

    Neither keeps a budget. An e-value stands for the p-value 1/e.
    """
    alpha, whole = run.stream.settings["alpha"], run.summary
    values = (
        test.p_value
        if test.e_value is None or test.p_value is not None
        else 1 / max(test.e_value, 1)
        for test in run.results()
    )
    p_values = np.fromiter((np.nan if p is None else p for p in values), np.float64)
    ranked = np.sort(p_values[~np.isnan(p_values)])
    passing = ranked[ranked <= alpha * np.arange(1, len(ranked) + 1) / max(len(ranked), 1)]
    rows = []
    for name, level in ((UNCORRECTED, alpha), (OFFLINE_BH, passing.max(initial=-1))):
        found = np.flatnonzero(p_values <= level).tolist()
        tests = (run.player.test(at + 1) for at in found if at < run.player.tally.started)
        verdicts = Counter(verdict(True, test.estimate, test.design) for test in tests)
        running = whole.tests - len(ranked) - whole.abandoned
        counts = (whole.tests, len(found), len(ranked), running, whole.abandoned, 0, 0)
        rows.append(Summary(name, *counts, None, None, None, verdicts["win"], verdicts["loss"]))
    return rows
