"""Draws several replays of one history."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from alphaledger.history.replay import Replay

_DASHES = ("-", "--", ":")
_MOST_POINTS = 4000
_MOST_LEVELS = 100  # Levels jump at every discovery, so more would hide one line behind another.


def plot_comparison(replays: Sequence[Replay], path: Path) -> None:
    """Discoveries so far above, and levels below, against the order of starting."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    found, levels = figure.subplots(2, sharex=True)
    window = max(1, -(-len(replays[0].history) // _MOST_LEVELS))
    for number, run in enumerate(run for run in replays if len(run.history)):
        tests = np.fromiter(
            (
                (test.alpha_t or test.decision_level or 0.0, bool(test.rejected))
                for test in run.results()
            ),
            "f8,?",
        )
        shown = np.unique(np.linspace(0, len(tests) - 1, _MOST_POINTS).round().astype(int))
        colour, dash = colormaps["tab10"](number % 10), _DASHES[number // 10 % len(_DASHES)]
        label = f"{run.summary.procedure} ({run.summary.discoveries:,})"
        so_far = tests["f1"].cumsum()[shown]
        found.step(shown + 1, so_far, where="post", color=colour, linestyle=dash, label=label)
        starts = np.arange(0, len(tests), window)
        medians = [np.median(tests["f0"][at : at + window]) or np.nan for at in starts]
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
