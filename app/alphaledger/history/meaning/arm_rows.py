"""Files with a row for each arm. Each treatment is tested against its experiment's control."""

import re

import numpy as np

from alphaledger.history.headers import ARM_PARTS, plain
from alphaledger.history.meaning.identity import advice_on_repeat
from alphaledger.history.meaning.outcomes import refuse_excess_successes
from alphaledger.history.remarks.terms import option, quoted
from alphaledger.history.values.cells import Array, Cells

# From the surest to the loosest.
_CONTROLS = (
    {"control", "ctrl", "controlgroup", "baseline", "original", "acontrol", "controla"},
    {"default", "holdout", "placebo", "off"},
    {"a", "varianta", "variationa", "groupa"},
    {"0", "variant0", "variation0"},
)
_MARKED, _NONE = -1, len(_CONTROLS)  # Ranks above and below all of those.
_ABOUT_CONTROLS = re.compile("control|baseline|treat|holdout", re.IGNORECASE)


def pair_arms(cells: Cells, control: str | None, looks: bool) -> None:
    """Give each treatment's row both arms' totals, and take out the controls' rows."""
    columns = cells.columns
    owner = next((name for name in ("experiment", "id", "name") if name in columns), "experiment")
    times = ["looked_at", "elapsed", "started_at", "finished_at"] if looks else []
    comparisons = ["team", owner, "metric", *times]
    columns["is_control"] = _find_controls(
        cells, control, cells.first_equal_row(["team", owner, "metric"])
    )
    if looks:
        _skip_lone_arms(cells, cells.first_equal_row(comparisons))
    groups, is_control = cells.first_equal_row(comparisons), columns.pop("is_control")
    controls = np.zeros(len(cells), np.int64)
    controls[groups[is_control][::-1]] = np.flatnonzero(is_control)[::-1]
    controls = controls[groups]
    if (again := is_control & (controls != np.arange(len(cells)))).any():
        advice = advice_on_repeat(cells, int(controls[again.argmax()]), int(again.argmax()))
        cells.refuse(
            again, "variant", f"its experiment has a control already, for this metric. {advice}"
        )
    cells.refuse(
        np.bincount(groups, ~is_control, len(cells))[groups] == 0,
        "variant",
        "this control has no treatment. Add its row, or delete this one.",
    )
    cells.refuse(
        np.bincount(groups, is_control, len(cells))[groups] == 0,
        "variant",
        "no row of the control has this one's time. Give both arms of a look the same time.",
    )
    refuse_excess_successes(cells)
    for part in ARM_PARTS:
        if (totals := columns.pop(part, None)) is not None:
            columns[f"control_{part}"], columns[f"treatment_{part}"] = totals[controls], totals
            cells.titles[f"treatment_{part}"] = cells.titles.get(part) or cells.titles["sd"]
    columns["control_row"] = columns["row"][controls]
    columns["arms_of"] = columns["row"][cells.first_equal_row(["team", owner])]
    names = dict.fromkeys(cells.values("variant", np.flatnonzero(is_control)))
    cells.notes.append(
        "Each row is one arm. The others are tested against their experiment's "
        f"{quoted((name or '' for name in names), 4)} ({cells.rows(is_control)}). Name another "
        f"control with {option('control')}."
    )
    cells.keep(~is_control)


def _find_controls(cells: Cells, control: str | None, experiments: Array) -> Array:
    """The user's word decides; then a column that marks the control; then the variants' names."""
    tiers = [{plain(control)}] if control else _CONTROLS
    labels = (plain(label or "") for label in cells.values("variant"))
    ranks = np.array([next((r for r, t in enumerate(tiers) if x in t), _NONE) for x in labels])
    if not control and cells.given("is_control").any():
        ranks[ranks > 0] = _NONE  # The file says which are controls, so there is no need to guess.
        ranks[cells.given("is_control")] = _MARKED
    best = np.full(len(cells), _NONE)
    np.minimum.at(best, experiments, ranks)
    cells.refuse(
        best[experiments] == _NONE,
        "variant",
        "each row is one arm, and this one's experiment has no control. Add its row, or say what "
        f"controls are called with {option('control')}.",
    )
    is_control = np.asarray(ranks == best[experiments])
    names = cells.first_equal_row(
        ["variant"]
    )  # With looks, a control has many rows, but only one name.
    first_name = np.full(len(cells), len(cells))
    np.minimum.at(first_name, experiments[is_control], names[is_control])
    cells.refuse(
        is_control & (names != first_name[experiments]),
        "variant",
        "its experiment has a control already, under another name. Give it one name.",
    )
    if not control and (guessed := is_control & (ranks > 0)).any():
        _doubt_guess(cells, guessed, experiments)
    return is_control


def _doubt_guess(cells: Cells, guessed: Array, experiments: Array) -> None:
    """A control that is only called A or 0 is a guess, which another column may contradict."""
    at, rows = int(guessed.argmax()), cells.columns["row"]
    others = rows[(experiments == experiments[at]) & ~guessed]
    apart = cells.telling_apart(int(rows[at]), int(others[0])) if len(others) else {}
    for title, texts in apart.items():
        if _ABOUT_CONTROLS.search(" ".join([title, *texts])):
            cells.warnings.append(
                f"The control was chosen by its name, though {quoted([title])} may say which it "
                f"is. Then wins may be losses: name the control with {option('control')}."
            )


def _skip_lone_arms(cells: Cells, looks: Array) -> None:
    """A look needs the control and a treatment at one time."""
    sizes = np.bincount(looks, minlength=len(cells))[looks]
    controls = np.bincount(looks, cells.columns["is_control"], len(cells))[looks]
    lone = (controls == 0) | (sizes == 1)
    if lone.mean() < 0.5:  # If most are unpaired, the arms' times never match, which is refused.
        cells.note_skipped(lone, "the other arm has no row for that time")
        cells.keep(~lone)
