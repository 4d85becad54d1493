"""Which rows are the same test, and the key that each test gets."""

import hashlib
import re
from unicodedata import normalize

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_NAME
from alphaledger.history.headers import LABELS, has_evidence, plain
from alphaledger.history.remarks.terms import option, quoted, using
from alphaledger.history.values.cells import TEXT, Cells

Labels = tuple[str | None, ...]


def infer_experiment_column(cells: Cells) -> None:
    """Beside variants or metrics, an id or a name may be that of their experiment."""
    columns, titles = cells.columns, cells.titles
    if "experiment" in columns or not columns.keys() & {"variant", "metric"}:
        return
    for name in ("id", "name"):
        if name in columns and (
            plain(titles[name]).startswith("experiment") or _repeats(cells, name)
        ):
            columns["experiment"], titles["experiment"] = columns[name].copy(), titles[name]
            return


def refuse_respellings(cells: Cells) -> None:
    """Where a test has many rows, one label typed in two ways would split it into two tests."""
    first_rows: dict[Labels, int] = {}
    all_labels = zip(*map(cells.values, identifying(cells)), strict=True)
    for labels, row in zip(all_labels, cells.values("row"), strict=False):
        first_rows.setdefault(labels, row)
    spellings: dict[Labels, tuple[int, Labels]] = {}
    for labels, row in first_rows.items():
        loose = tuple(text and normalize("NFKC", text).casefold().strip(" .") for text in labels)
        first, earlier = spellings.setdefault(loose, (row, labels))
        if first != row:
            pair = next(pair for pair in zip(earlier, labels, strict=True) if len(set(pair)) > 1)
            raise InvalidInput(
                f"Rows {first} and {row} have {quoted(map(str, pair))}, which differ only in how "
                "they are typed. Spell them alike if they are one thing, or else rename one.",
                row=row,
            )


def _repeats(cells: Cells, *names: str) -> bool:
    return bool((cells.first_of_same(["team", *names]) != np.arange(len(cells))).any())


def identifying(cells: Cells) -> list[str]:
    """The columns that together tell one test from another."""
    own = ("id", "experiment") if cells.columns.keys() & {"id", "experiment"} else ("name",)
    return [name for name in ("team", *own, "variant", "metric") if name in cells.columns]


def settle_keys(cells: Cells, export: bool) -> None:
    """Refuse or question repeated tests. Labels make a key where no id tells tests apart."""
    columns = cells.columns
    if not export:
        _refuse_totals(cells)
    has_ids = "id" in columns
    if has_ids and not _repeats(cells, "id"):
        return
    names = ["team", "id"] if export else identifying(cells)
    if not has_ids and "experiment" not in columns:
        if "name" not in columns:
            return
        names += ["p_value"]  # Names are often used again, so only an equal result is suspect.
    firsts = cells.first_of_same(names)
    if (again := firsts != np.arange(len(cells))).any():
        at = int(again.argmax())
        _refuse_or_warn(cells, int(firsts[at]), at, [name for name in names if name != "team"])
    elif has_ids or "experiment" in columns:
        parts = [name for name in ("id", *LABELS) if name in columns]
        if has_ids and cells.titles.get("experiment") == cells.titles["id"]:
            parts.remove("experiment")
        keys = map(_key, zip(*map(cells.values, parts), strict=True))
        columns["id"] = np.fromiter(keys, object, len(cells)).astype(TEXT)
        if len(parts) > 1:
            titles = quoted(cells.titles[name] for name in parts)
            cells.notes.append(f"Each test's id was made from {titles}, joined by slashes.")


def _key(parts: Labels) -> str | None:
    """The parts joined by slashes, escaped and hashed so that different parts never collide."""
    if parts[0] is None:
        return None
    if len(parts) == 1:
        return parts[0]
    key = "/".join((part or "").replace("%", "%25").replace("/", "%2F") for part in parts)
    if len(key) > MAX_NAME:
        return f"{key[: MAX_NAME - 17]}~{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    return key


def _refuse_or_warn(cells: Cells, first: int, second: int, names: list[str]) -> None:
    columns = cells.columns
    earlier, later = columns["row"][[first, second]].tolist()
    names = list({cells.titles[n]: n for n in names if n in cells.titles}.values())
    said = (
        f"Rows {earlier} and {later} have the same {quoted(cells.titles[n] for n in names)}: "
        f"{quoted(str(columns[name][second] or '') for name in names)}."
    )
    if cells.titles.keys() & {"standard_error", "control_n", "n"}:
        said += f" {advice_on_repeat(cells, first, second)}"
    elif label := _label_apart(cells, first, second):
        said += f" {quoted([label])} tells them apart."
    if "id" not in columns and (has_evidence(columns) or "experiment" not in columns):
        cells.warnings.append(
            f"{said} Each row was read as a test of its own. A test that is listed twice, or "
            "checked until it succeeds, voids the guarantee."
        )
        return
    fix = (
        "If they are different tests, give each its own id, or name what tells them apart, as "
        f"with {using('variant')}"
    )
    if "id" in columns:
        fix += f", or read the ids as names with {using('name', cells.titles['id'])}"
    raise InvalidInput(f"{said} {fix}.", row=later, column="id")


def advice_on_repeat(cells: Cells, first: int, second: int) -> str:
    """What to do about two rows of totals that seem to be of one test."""
    if label := _label_apart(cells, first, second):
        own = f"read it with {using('metric', label)}"
        if "metric" in cells.titles:
            own = f"join it to {quoted([cells.titles['metric']])} in the file"
        return (
            f"{quoted([label])} tells the rows apart. If each is a test of its own, {own}. If they "
            f"are parts of one test, add them up with {option('add_up')}."
        )
    return (
        f"If the rows are looks, with the totals so far, {ways_to_plan()}. If each holds one day's "
        f"figures, add them up with {option('add_up')}."
    )


def ways_to_plan() -> str:
    """How to give the planned size that looks need, as the end of a sentence."""
    return (
        "give each test's plan in a column planned_end_n, planned_end_at or planned_n; or one size "
        f"for all with {option('planned_n')}; or, if each ran to its planned end whatever its "
        f"results, say so with {option('ran_to_end')}"
    )


def _label_apart(cells: Cells, first: int, second: int) -> str | None:
    """An unread column that differs between the two rows, and holds neither figures nor dates."""
    rows = cells.columns["row"]
    for title, texts in cells.telling_apart(int(rows[first]), int(rows[second])).items():
        words = all(re.match(r"\s*[^\W\d]", text) for text in texts)
        dates = any(re.search(r"\d[ ,./-]+\d", text) for text in texts)
        if title.strip() and words and not dates:
            return title
    return None


def _refuse_totals(cells: Cells) -> None:
    """A spreadsheet's last row of sums could pass for a test."""
    name = next((name for name in ("id", "name", "experiment") if name in cells.columns), None)
    if name and len(cells):
        label, rows = cells.columns[name][-1] or "", cells.columns["row"]
        if re.fullmatch(r"((grand )?totals?|sum|average):?", label, re.IGNORECASE):
            fix = f"{label!r} looks like a summary, not a test. Delete the row, or rename the test."
            cells.refuse(rows == rows[-1], name, fix)
