"""A study's results as a table for people, and as CSV for programs."""

import csv
import io
from collections.abc import Sequence

from alphaledger.simulation.metrics import RATES
from alphaledger.simulation.study import MethodRates, Study


def as_csv(study: Study, results: Sequence[MethodRates]) -> str:
    """Every rate with its standard error. A cell is empty where the rate does not apply."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = [rate.lower().replace(" ", "_").replace("-", "_") for rate in RATES]
    pairs = [name + suffix for name in names for suffix in ("", "_se")]
    headings = ("case", study.x_label or "x", "method", "alpha", "trials", "promised", "bound")
    writer.writerow([*headings, *pairs])
    for result in results:
        values = [value for rate in RATES for value in result.rates.get(rate, ("", ""))]
        facts = (result.method, result.alpha, result.trials, " ".join(result.promised))
        writer.writerow([result.panel, result.x, *facts, result.bound, *values])
    return text.getvalue()


def as_table(study: Study, results: Sequence[MethodRates]) -> str:
    """Plain aligned text, so that no figure is ever cut to fit a terminal."""
    wanted = {"power", "FDR", "mFDR", "FDX", "mem-FDR", *study.rates}
    wanted.update(rate for result in results for rate in result.promised)
    columns = {
        "case": [result.panel for result in results],
        study.x_label: ["" if result.x is None else f"{result.x:g}" for result in results],
        "method": [result.method for result in results],
        **{rate: [_cell(result, rate) for result in results] for rate in RATES if rate in wanted},
    }
    shown = [[heading, *cells] for heading, cells in columns.items() if any(cells)]
    widths = [max(map(len, column)) for column in shown]
    lines = [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in zip(*shown, strict=True)
    ]
    key = [
        f"Mean ± standard error over {study.trials_in_words}.",
        "* Promised to be at most alpha here.  ! Over that by more than 3 standard errors.",
        *dict.fromkeys(
            f"For {result.method}, the promise is {result.bound:g} and not alpha."
            for result in results
            if result.promised and f"{result.bound:g}" != f"{result.alpha:g}"
        ),
    ]
    return "\n".join([study.title, "", *lines, "", *key])


def _cell(result: MethodRates, rate: str) -> str:
    if (estimate := result.rates.get(rate)) is None:
        return ""
    digits = {"true discoveries": 1, "level jump": 1, "sample needed": 2}.get(rate, 3)
    # FWER is high by design under an FDR procedure, so it is flagged only where it is promised.
    if rate in result.promised:
        marks = "*!" if estimate.exceeds(result.bound) else "*"
    else:
        is_watched = rate in ("FDR", "mFDR", "false wins")
        marks = "!" if is_watched and estimate.exceeds(result.alpha) else ""
    return f"{estimate.mean:.{digits}f} ± {estimate.error:.{digits}f} {marks}".rstrip()
