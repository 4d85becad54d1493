"""Files with a row for each arm. Each treatment is tested against its experiment's control."""

import numpy as np

from alphaledger.history.headers import plain
from alphaledger.history.remarks.terms import listed, option
from alphaledger.history.values.cells import Cells

# From the surest to the loosest.
_CONTROLS = (
    {"control", "ctrl", "controlgroup", "baseline", "original", "acontrol", "controla"},
    {"default", "holdout", "placebo", "off"},
    {"a", "varianta", "variationa", "groupa"},
    {"0", "variant0", "variation0"},
)
_NONE = len(_CONTROLS)


def pair_arms(cells: Cells, control: str | None, looks: bool) -> None:
    """Give each treatment's row both arms' totals, and take out the controls' rows."""
    columns = cells.columns
    owner = next((name for name in ("experiment", "id", "name") if name in columns), "experiment")
    times = ["looked_at", "started_at", "finished_at"] * looks
    columns["everyone"] = np.ones(len(cells), bool)  # Rows with no label belong together too.
    groups = cells.firsts(["everyone", "team", owner, "metric", *times])
    del columns["everyone"]
    tiers = [{plain(control)}] if control else _CONTROLS
    ranks = np.array(
        [
            next((rank for rank, tier in enumerate(tiers) if plain(label or "") in tier), _NONE)
            for label in cells.values("variant")
        ]
    )
    best = np.full(len(cells), _NONE)
    np.minimum.at(best, groups, ranks)
    cells.refuse(
        best[groups] == _NONE,
        "variant",
        "each row is one arm, and this one's experiment has no control. Add its row, or say what "
        f"controls are called with {option('control')}.",
    )
    is_control = ranks == best[groups]
    controls = np.zeros(len(cells), np.int64)
    controls[groups[is_control][::-1]] = np.flatnonzero(is_control)[::-1]
    controls = controls[groups]
    cells.refuse(
        is_control & (controls != np.arange(len(cells))),
        "variant",
        "its experiment has a control already, for this metric. If the rows are looks, give each "
        f"its time in a column looked_at, and the planned size with {option('planned_n')}.",
    )
    cells.refuse(
        np.bincount(groups, minlength=len(cells))[groups] == 1,
        "variant",
        "this control has no treatment. Add its row, or delete this one.",
    )
    for part in ("n", "successes", "mean", "variance"):
        if (totals := columns.pop(part, None)) is not None:
            columns[f"control_{part}"], columns[f"treatment_{part}"] = totals[controls], totals
            cells.titles[f"treatment_{part}"] = cells.titles.get(part) or cells.titles["sd"]
    names = dict.fromkeys(cells.values("variant", np.flatnonzero(is_control)))
    cells.notes.append(
        f"Each row is one arm. The others are tested against their experiment's {listed(names, 4)}"
        f" ({cells.rows(is_control)}). Name another control with {option('control')}."
    )
    cells.keep(~is_control)
