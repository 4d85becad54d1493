"""A study's results as a figure: lines where the cases have an x, and dots where they have none."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import TABLEAU_COLORS
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from alphaledger.simulation.metrics import ERROR_RATES, Estimate
from alphaledger.simulation.study import MethodRates, Study

_MARKERS = "osD^vP<>X*h"
_COLOURS = [*TABLEAU_COLORS, "black"]
_ERRORS = (*ERROR_RATES, "false wins", "promised")
_ALPHA_LINE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.8}


def figure_of(study: Study, results: Sequence[MethodRates]) -> Figure:
    """Bars reach two standard errors each way, and the dashed line is α."""
    figure = Figure(layout="constrained")
    rates = [rate for rate in study.rates if any(_estimate(result, rate) for result in results)]
    if results[0].x is None:
        _dots(figure, rates, results)
    else:
        _lines(figure, rates, results, study.x_label)
    figure.suptitle(f"{study.title}; {study.trials_in_words}, ± 2 standard errors", fontsize=11)
    legend: dict[str, Any] = {}
    for axes in figure.axes:
        axes.grid(alpha=0.25, axis="x" if results[0].x is None else "both")
        handles, labels = axes.get_legend_handles_labels()
        legend.update(zip(labels, handles, strict=True))
    if legend:
        fits = max(int(figure.get_figwidth() / (0.7 + 0.075 * max(map(len, legend)))), 1)
        figure.legend(
            legend.values(), legend, loc="outside lower center", ncols=fits, frameon=False
        )
    return figure


def _lines(figure: Figure, rates: list[str], results: Sequence[MethodRates], x_label: str) -> None:
    panels, names = _distinct(r.panel for r in results), _distinct(r.method for r in results)
    # A column for each panel and a row for each rate; a lone panel's rates go side by side.
    rows, columns = (len(rates), len(panels)) if len(panels) > 1 else (1, len(rates))
    figure.set_size_inches(max(2.9 * columns, 8.5), 2.5 * rows + 1.3)
    grid = figure.subplots(rows, columns, squeeze=False, sharey="row" if len(panels) > 1 else False)
    cells = [(rate, panel) for rate in rates for panel in panels]
    for axes, (rate, panel) in zip(grid.flat, cells, strict=True):
        here = sorted((r for r in results if r.panel == panel), key=lambda r: r.x or 0)
        for number, name in enumerate(names):
            line = [result for result in here if result.method == name]
            if line:
                means, bars = _bars(line, rate)
                axes.errorbar(_xs(line), means, bars, label=name, linewidth=1.2, **_style(number))
        if rate in _ERRORS:
            axes.plot(_xs(here), [result.alpha for result in here], **_ALPHA_LINE)
        if max(_xs(here)) >= 10_000:
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set_title(panel if rate == rates[0] else "", fontsize=10)
        axes.set(xlabel=x_label, ylabel=rate)
        if len(panels) > 1:
            axes.label_outer()
    for axes, (rate, _) in zip(grid.flat, cells, strict=True):
        _from_zero(axes, rate, results)


def _from_zero(axes: Axes, rate: str, results: Sequence[MethodRates]) -> None:
    """Uncorrected testing can be so far over α that it would flatten every other line."""
    axes.set_ylim(bottom=0)
    alpha = max(result.alpha for result in results)
    if rate in _ERRORS and any(result.method == "uncorrected" for result in results):
        axes.set_yscale("symlog", linthresh=alpha, linscale=1.5)
        ticks = [0, alpha / 2, alpha, *(tick for tick in (0.2, 0.5, 1) if tick > 2 * alpha)]
        axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()


def _dots(figure: Figure, rates: list[str], results: Sequence[MethodRates]) -> None:
    rows, series = [r.method for r in results], [r.panel for r in results]
    if len(set(series)) > len(set(rows)):
        rows, series = series, rows
    ticks, names = _distinct(rows), _distinct(series)
    figure.set_size_inches(9, 1.9 + min(max(0.3, 0.08 * len(names)) * len(ticks), 13))
    grid = figure.subplots(1, len(rates), squeeze=False, sharey=True)
    for axes, rate in zip(grid.flat, rates, strict=True):
        for number, name in enumerate(names):
            chosen = [place for place, own in enumerate(series) if own == name]
            offset = 0.7 * ((number + 0.5) / len(names) - 0.5)
            heights = [ticks.index(rows[place]) + offset for place in chosen]
            means, bars = _bars([results[place] for place in chosen], rate)
            axes.errorbar(means, heights, xerr=bars, label=name, linestyle="", **_style(number))
        if rate in _ERRORS:
            for alpha in {result.alpha for result in results}:
                axes.axvline(alpha, **_ALPHA_LINE)
        axes.set_yticks(range(len(ticks)), ticks)
        axes.set_ylim(len(ticks) - 0.5, -0.5)
        axes.set_xlim(0, 1.04 * axes.get_xlim()[1])
        for boundary in range(1, len(ticks)):
            axes.axhline(boundary - 0.5, color="0.85", linewidth=0.6)
        axes.set_xlabel("the highest promised error rate" if rate == "promised" else rate)


def _estimate(result: MethodRates, rate: str) -> Estimate | None:
    if rate == "promised":
        return max((result.rates[name] for name in result.promised), default=None)
    return result.rates.get(rate)


def _bars(results: Sequence[MethodRates], rate: str) -> tuple[list[float], list[float]]:
    found = [_estimate(result, rate) or Estimate(math.nan, math.nan) for result in results]
    return [estimate.mean for estimate in found], [2 * estimate.error for estimate in found]


def _xs(results: Sequence[MethodRates]) -> list[float]:
    return [result.x or 0 for result in results]


def _style(number: int) -> dict[str, Any]:
    """Markers differ as well as colours, for print and for colour-blind readers."""
    rounds, place = divmod(number, len(_COLOURS))
    marker, color = _MARKERS[(place + rounds) % len(_MARKERS)], _COLOURS[place]
    return {"marker": marker, "color": color, "markersize": 3.5, "elinewidth": 0.7}


def _distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))
