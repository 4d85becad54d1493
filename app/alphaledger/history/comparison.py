"""Which procedures a comparison runs, with what settings, and the rules that they stand beside."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.inference.findings import judge, verdict
from alphaledger.core.inference.wins_only import toward_better
from alphaledger.core.procedures import DEFAULT_PROCEDURE, PROCEDURES, RECOMMENDED
from alphaledger.core.settings import defaults_of, procedure_named, resolve_settings
from alphaledger.history.reading import History
from alphaledger.history.replay import Replay, ReplayedTest, Summary

UNCORRECTED, OFFLINE_BH = BASELINES = ("uncorrected", "offline-bh")
LEADING = (*RECOMMENDED, DEFAULT_PROCEDURE)
# These describe the tests and what is asked of them, so no procedure may be run without them.
_BINDING = {"lag", "overlapping_batches", "wins_only"}


def default_procedures(history: History, given: Mapping[str, Any]) -> list[str]:
    """Those that allow the history's conflicts and take its kind of result, recommended first."""
    kinds = [name for name in ("p_value", "e_value") if history.has(name)] or ["p_value"]
    lagged = any(history.values("lag"))
    batched = history.has("batch") or history.has("dataset")
    any_p = given.get("wins_only") or history.has("planned_end_n") or history.has("planned_end_at")
    return [
        name
        for name in dict.fromkeys((*LEADING, *PROCEDURES))
        if not (kind := PROCEDURES[name]).one_at_a_time
        and kind.evidence.name in kinds
        and (kind.takes_lags or not lagged)
        and (kind.takes_batches if batched else not kind.needs_batch)
        and (not any_p or _takes_any_valid_p_value(name))
    ]


def _takes_any_valid_p_value(name: str) -> bool:
    try:
        resolve_settings({"procedure": name, "wins_only": True})
    except InvalidInput:
        return False
    return True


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

    Neither keeps a budget. For wins only, the first is the usual two-sided test's wins.
    """
    alpha, whole = run.stream.settings["alpha"], run.summary
    p_values = np.fromiter((_ordinary_p_value(run, test) for test in run.results()), np.float64)
    ranked = np.sort(p_values[~np.isnan(p_values)])
    passing = ranked[ranked <= alpha * np.arange(1, len(ranked) + 1) / max(len(ranked), 1)]
    levels = {
        UNCORRECTED: alpha / 2 if run.wins_only else alpha,
        OFFLINE_BH: passing.max(initial=-1),
    }
    rows = []
    for name, level in levels.items():
        found = np.flatnonzero(p_values <= level).tolist()
        tests = (run.player.test(at + 1) for at in found if at < run.player.tally.started)
        verdicts = Counter(verdict(True, test.estimate, test.design) for test in tests)
        rows.append(
            Summary(
                procedure=name,
                tests=whole.tests,
                discoveries=len(found),
                finished=len(ranked),
                running=whole.tests - len(ranked) - whole.abandoned,
                abandoned=whole.abandoned,
                wins=verdicts["win"],
                losses=verdicts["loss"],
            )
        )
    return rows


def _ordinary_p_value(run: Replay, result: ReplayedTest) -> float:
    """An e-value stands for 1/e. A sequential test has that of its last totals at a fixed size."""
    if result.status == "finished" and run.history.takes_looks:
        test = run.player.test(result.index)
        if test.looks and (totals := test.totals):
            design = toward_better(test.design) if run.wins_only else test.design
            return judge(totals, design, None).p_value or 0.0
    if result.p_value is not None:
        return result.p_value
    return np.nan if result.e_value is None else 1 / max(result.e_value, 1)
