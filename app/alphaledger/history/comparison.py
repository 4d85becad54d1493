"""A comparison of procedures: which are run, with what settings, their baselines, and the plot."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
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
_DASHES = ("-", "--", ":")
_MOST_POINTS = 4000
_MOST_LEVELS = 100  # Levels jump at every discovery, so more would hide one line behind another.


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


def plot(replays: Sequence[Replay], path: Path) -> None:
    """Discoveries so far above, and levels below, against the order of starting."""
    from matplotlib import colormaps  # It is slow to import.
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(10, 7), layout="constrained")
    found, levels = figure.subplots(2, sharex=True)
    window = max(1, -(-len(replays[0].history) // _MOST_LEVELS))
    for number, run in enumerate(run for run in replays if len(run.history)):
        pairs = ((t.alpha_t or t.decision_level or 0.0, bool(t.rejected)) for t in run.results())
        tests = np.fromiter(pairs, [("level", float), ("found", bool)])
        shown = np.unique(np.linspace(0, len(tests) - 1, _MOST_POINTS).round().astype(int))
        colour, dash = colormaps["tab10"](number % 10), _DASHES[number // 10 % len(_DASHES)]
        label = f"{run.summary.procedure} ({run.summary.discoveries:,})"
        so_far = tests["found"].cumsum()[shown]
        found.step(shown + 1, so_far, where="post", color=colour, linestyle=dash, label=label)
        starts = np.arange(0, len(tests), window)
        medians = [np.median(tests["level"][at : at + window]) or np.nan for at in starts]
        middles = (starts + 1 + np.minimum(starts + window, len(tests))) / 2
        levels.plot(middles, medians, color=colour, linestyle=dash)
    found.set(ylabel="Discoveries so far", ylim=(0, max(1, found.get_ylim()[1])))
    what = "Level" if window == 1 else f"Median level of each {window:,} tests"
    levels.set(ylabel=f"{what} (log scale)", xlabel="Test, in start order", yscale="log")
    found.yaxis.set_major_locator(MaxNLocator(integer=True))
    levels.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in (found, levels):
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    found.set_title(f"One history at alpha = {replays[0].stream.settings['alpha']:g}", loc="left")
    figure.legend(loc="outside right upper", title="Procedure (discoveries)", frameon=False)
    figure.supxlabel(
        "Choosing a procedure after seeing these results voids its guarantee for this history.",
        fontsize="medium",
    )
    figure.savefig(path, dpi=130)
