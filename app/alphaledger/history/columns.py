"""Which of a file's columns is which of ours."""

import re
import reprlib
import unicodedata
from collections.abc import Iterable, Sequence

from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import unknown_name
from alphaledger.core.settings import START_FIELDS
from alphaledger.history.table import MAX_COLUMNS, Row

# Names beside our own: onlineFDR's, which count the same, then looser ones, tried after those.
_NAMES: dict[str, tuple[str, str]] = {
    "id": ("", "key test_id experiment_id"),
    "p_value": ("pval", "p p_values pvals"),
    "e_value": ("", "e_values"),
    "started_at": ("", "date start started start_date start_time"),
    "finished_at": ("", "end ended ended_at end_date end_time finished finish_date finish_time"),
    "decision_time": ("decision.times", ""),
    "lag": ("lags", ""),
    "name": ("", "test_name experiment_name"),
    **dict.fromkeys(("batch", "batch_closed_after", "team", "status", "reason"), ("", "")),
    **dict.fromkeys(("deadline", "metadata", *START_FIELDS), ("", "")),
}
COLUMNS = tuple(_NAMES)
_EXPORT_MARKS = {"index", "key", "alphat", "decisiontime", "batchclosedafter"}
_EXPORT_ONLY = {"id", "alphat", "rejected"}


def _plain(name: str) -> str:
    """A name without case, spaces or punctuation. R writes a byte-order mark as `ï..`."""
    name = unicodedata.normalize("NFKC", name[:300].removeprefix("ï»¿").removeprefix("ï.."))
    return re.sub(r"[\W_]+", "", name.casefold()) or name.strip()


def listed(names: Iterable[str], most: int = 12) -> str:
    shown = [repr(name[:40]) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


class Columns:
    """Matches headers, given the user's `ours=theirs` pairs."""

    def __init__(self, pairs: Iterable[str]) -> None:
        self._given: dict[str, str] = {}
        ours = {_plain(n): name for name, (same, _) in _NAMES.items() for n in (name, same) if n}
        for pair in pairs:
            name, sign, theirs = pair.partition("=")
            if not sign:
                raise InvalidInput(
                    f"--column {reprlib.repr(pair)} needs the form ours=theirs, as in "
                    "p_value=Significance.",
                    field="columns",
                )
            if _plain(name) not in ours:
                raise InvalidInput(unknown_name("column", name, COLUMNS).detail, field="columns")
            self._given[ours[_plain(name)]] = theirs.strip()
        # A column has one meaning, except that dates may also label batches.
        taken = {_plain(theirs) for name, theirs in self._given.items() if name != "batch"}
        self._tiers = {
            name: [set(map(_plain, tier.split())) - taken for tier in (f"{name} {same}", loose)]
            for name, (same, loose) in _NAMES.items()
        } | {name: [{_plain(theirs)} - {""}] for name, theirs in self._given.items()}
        self._known = {n: name for name, tiers in self._tiers.items() for t in tiers for n in t}

    def best_header(self, rows: Iterable[Row]) -> tuple[int, Row]:
        """The first row that names the most of our columns, and their count."""
        best: tuple[int, Row] = 0, (0, [])
        for row in rows:
            named = {self._known.get(_plain(cell)) for cell in row[1][:MAX_COLUMNS] if cell}
            score = len(named - {None}) + 100 * bool(named & {"p_value", "e_value"})
            if score > best[0] or not any(best[1][1]):
                best = score, row
        return best

    def names_outcome(self, header: Sequence[str]) -> bool:
        return any(self._known.get(_plain(cell)) in ("p_value", "e_value") for cell in header)

    def locate(self, header: Sequence[str]) -> tuple[dict[str, int], list[str]]:
        """Where each of our columns is, and the names of the others. Only an export has `index`."""
        plain = [_plain(cell) for cell in header]
        tiers, silent = self._tiers, {""}
        if _EXPORT_MARKS.issubset(plain):
            # An export's id is the service's own. The caller's id for a test is its key.
            tiers = tiers | {"index": [{"index"}]}
            tiers["id"] = tiers["id"] if "id" in self._given else [{"key"}]
            silent |= _EXPORT_ONLY
        places = {}
        for name, choices in tiers.items():
            matches = ([i for i, cell in enumerate(plain) if cell in tier] for tier in choices)
            found = next(filter(None, matches), [])
            found = [i for i in found if header[i].strip() == self._given.get(name)] or found
            if len(found) > 1:
                raise InvalidInput(
                    f"The columns {listed(header[i] for i in found)} could each be {name}. "
                    f"Rename all but one, or choose with --column {name}=NAME.",
                    field="columns",
                )
            if found:
                places[name] = found[0]
            elif theirs := self._given.get(name):
                raise _absent(f"column {reprlib.repr(theirs)}", name, header)
        if not places.keys() & {"p_value", "e_value"}:
            raise _absent("column of p-values (p_value or pval)", "p_value", header)
        used = set(places.values())
        return places, [c for i, c in enumerate(header) if i not in used and plain[i] not in silent]


def _absent(what: str, name: str, header: Sequence[str]) -> InvalidInput:
    if not any(header):
        return InvalidInput("The file is empty. It needs a header, and a row for each test.")
    return InvalidInput(
        f"The file has no {what}. Its header reads {listed(header)}. Name the column with "
        f"--column {name}=NAME, or add a header row if there is none.",
        field="columns",
    )
