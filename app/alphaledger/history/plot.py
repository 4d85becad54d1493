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


def plot_comparison(replays: Sequence[Replay], path: Path) -> None:
    """Discoveries so far above, and levels below, against the order of starting."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    found, levels = figure.subplots(2, sharex=True)
    for number, run in enumerate(replays):
        tests = np.fromiter(
            ((test.alpha_t or np.nan, bool(test.rejected)) for test in run.results()), "f8,?"
        )
        shown = np.unique(np.linspace(0, len(tests) - 1, _MOST_POINTS).round().astype(int))
        colour, dash = colormaps["tab10"](number % 10), _DASHES[number // 10 % len(_DASHES)]
        label = f"{run.summary.procedure} ({run.summary.discoveries:,})"
        so_far = tests["f1"].cumsum()[shown]
        found.step(shown + 1, so_far, where="post", color=colour, linestyle=dash, label=label)
        levels.plot(shown + 1, tests["f0"][shown], color=colour, linestyle=dash, linewidth=0.9)
    found.set(ylabel="Discoveries so far", ylim=(0, max(1, found.get_ylim()[1])))
    levels.set(ylabel="Level (log scale)", xlabel="Test, in start order", yscale="log")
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
