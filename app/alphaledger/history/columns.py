"""Which of a file's columns is which of ours."""

import re
import reprlib
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import unknown_name
from alphaledger.history import headers
from alphaledger.history.formats.table import MAX_COLUMNS, Row
from alphaledger.history.headers import DESCRIPTIVE, EVIDENCE, PLANS, TIERS, has_results, plain
from alphaledger.history.options import ReadOptions
from alphaledger.history.remarks.terms import option, quoted, using

_OURS = {spelling: name for name, tiers in TIERS.items() for spelling in tiers[0]}
_EXPORT_MARKS = {"index", "key", "alphat", "decisiontime", "batchclosedafter"}
_OF_EXPORTS = ("index", "own_batch", "computed", "calls", "rule", "asserted_ends")
# The columns of an export that an import computes again.
SHOWN_BY_EXPORTS = (
    *("id", "alpha_t", "rejected", "verdict", "interval_low", "interval_high"),
    *("decision_level", "final", "alarm"),
)
_LIKE_P = re.compile(r"p[\W_]?val|(?<![a-z])p(?![a-z])|^pr\b|^prob$")
_P = re.compile(r"p|pval(ue)?s?\d*")
_NOT_P = re.compile(r"(?<![a-z])(neg|m)?log(?![io])|^1 ?[-−–] ?p|(?<!un)adj")
_NEAR_P = re.compile(
    r"^1 ?[-−–] ?p|signif|(?<![a-z])(stat)?sig(?![a-z])|confiden|(?<![a-z])conf(?![a-z])|probab"
    r"|(?<![a-z])prob(?![a-z])|chance|padj|fdr|q[\W_]?val"
)
_USER_ID = re.compile(
    "(user|visitor|customer|client|anonymous|device|session|member|unit|player|subject|u)(id|key)"
)
_LOOKS_NEED = (
    "A look needs totals: each arm's, or an estimate with its standard error and n. P-values alone "
    "will not do. If they are sequential ones, keep only each test's last row."
)
_ADDING_NEEDS = (
    "Only each arm's n, with its successes or its mean and variance, can be added up. The file "
    "does not have those."
)
_SHAPES = (
    "A row for each test needs p_value; or estimate and standard_error; or control_n and "
    "control_successes with treatment_n and treatment_successes. A row for each arm needs variant, "
    "n and successes. A mean and a variance may replace successes."
)


class Header(NamedTuple):
    """The row that is taken for a table's header. A higher `score` names more of our columns."""

    row: int
    cells: Sequence[str]
    score: int


@dataclass
class ColumnMatch:
    """Where our columns are in a header. `faults` are the reasons that it cannot be read.

    `ambiguous` has a message for each of our columns that several titles fit equally well, and
    `taken` the places that one of our columns or the user has claimed.
    """

    places: dict[str, int] = field(default_factory=dict)
    ambiguous: dict[str, str] = field(default_factory=dict)
    taken: set[int] = field(default_factory=set)
    export: bool = False
    looks: bool = False
    totals: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[InvalidInput] = field(default_factory=list)


class HeaderMatcher:
    """Matches headers, given the user's `ours=theirs` pairs."""

    def __init__(self, options: ReadOptions) -> None:
        self.given: dict[str, str] = {}
        self._looks = options.looks or options.ran_to_end or options.planned_n is not None
        self._adding = options.add_up
        self._unwanted: set[str] = set()
        for pair in options.columns:
            name, sign, theirs = (part.strip() for part in pair.partition("="))
            if not sign or not (name or theirs):
                raise InvalidInput(
                    f"The column {reprlib.repr(pair)} needs the form ours=theirs, as in "
                    f"{option('columns', 'p_value=raw_p')}.",
                    field="columns",
                )
            if not name:
                self._unwanted.add(theirs)
            elif plain(name) in _OURS:
                self.given[_OURS[plain(name)]] = theirs
            else:
                raise InvalidInput(
                    unknown_name("column", name, headers.COLUMNS).detail, field="columns"
                )
        if self.given.get("confidence") and self.given.setdefault("p_value", ""):
            raise InvalidInput("Name a p_value or a confidence, not both.", field="columns")
        # A column has one meaning, except that dates may also label batches.
        self._taken = {theirs for name, theirs in self.given.items() if name != "batch"}
        self._tiers, self._known = _spellings(tuple(self.given.items()))

    def named(self, cells: Sequence[str]) -> dict[str, int]:
        """Those of our columns that a row names, if it is a header."""
        titles = ((at, c) for at, c in enumerate(cells[:MAX_COLUMNS]) if c not in ("", "NA"))
        found = ((self._known.get(plain(title)), at) for at, title in titles)  # NA is not n_a.
        return {name: at for name, at in found if name}

    def best_header(self, rows: Iterable[Row]) -> Header:
        """The first row that names the most of our columns."""
        best = Header(0, [], 0)
        for number, cells in rows:
            named = self.named(cells)
            # Labels such as "variant" are common in the rows below a header.
            score = len(named.keys() - DESCRIPTIVE)
            if named and has_results(named):
                score = len(named) + 100
            if score > best.score or not any(best.cells):
                best = Header(number, cells, score)
        return best

    def names_outcome(self, header: Sequence[str]) -> bool:
        return has_results(self.named(header))

    def locate(self, header: Sequence[str]) -> ColumnMatch:
        """Find each of our columns in the header, whatever kind of table it heads."""
        names = [plain(cell) for cell in header]
        match, tiers = ColumnMatch(export=_EXPORT_MARKS.issubset(names)), self._tiers
        if match.export:
            tiers = tiers | {name: [{plain(name)}] for name in _OF_EXPORTS}
            # An export's id is the service's own. The caller's id for a test is its key.
            tiers["id"] = tiers["id"] if "id" in self.given else [{"key"}]
        taken = match.taken
        taken.update(at for theirs in self._taken | self._unwanted for at in _find(theirs, header))
        for name, choices in tiers.items():
            if name in self.given:
                found = _find(self.given[name], header)
                if self.given[name] and not found:
                    match.faults.append(self._missing_column(name, header))
            else:
                fitting = (tier for tier in choices if not tier.isdisjoint(names))
                free = (sorted(_places_of(tier, names) - taken) for tier in fitting)
                found = next(filter(None, free), [])
                taken.update(found)
            if len(found) == 1:
                match.places[name] = found[0]
            elif found:
                match.ambiguous[name] = (
                    f"The columns {quoted(header[i] for i in found)} could each be {name}. "
                    f"Rename all but one, or choose with {using(name)}."
                )
        return match

    def match(self, header: Sequence[str]) -> ColumnMatch:
        """The columns that a history with this header is read from."""
        match = self.locate(header)
        others = (
            t for at, t in enumerate(header) if at not in match.taken and _P.fullmatch(plain(t))
        )
        if "p_value" in match.places and "p_value" not in self.given and (more := quoted(others)):
            match.warnings.append(
                f"P-values were read from {quoted([header[match.places['p_value']]])} alone, and "
                f"not from {more}. If other tests are there, give each a row of its own. If not, "
                f"name the right column with {using('p_value')}."
            )
        self._drop_unused(match, header)
        if "p_value" not in match.places and not match.looks and not self._adding:
            self._keep_for_checking(match, header)
        for name, doubt in match.ambiguous.items():
            if name not in DESCRIPTIVE or name in self.given or not has_results(match.places):
                match.faults.append(InvalidInput(doubt, field="columns"))
            elif name not in (*headers.TOTALS, "elapsed", "is_control", "shipped"):
                match.notes.append(f"{doubt} None was read.")
        if not has_results(match.places):
            match.faults.append(self._missing_column("p_value", header, match.places))
        return match

    def _drop_unused(self, match: ColumnMatch, header: Sequence[str]) -> None:
        """Settle whether the rows are looks, and let go of the columns that then have no use."""
        places, evidence = match.places, headers.has_evidence(match.places)
        if not evidence and "estimate" not in places and headers.has_estimates(places):
            places["estimate"] = places.pop("effect_size")  # With an error, it was measured.
        planned = any(plain(header[places[n]]) == plain(n) for n in PLANS if n in places)
        asked = any(self.given.get(name) for name in (*PLANS, "looked_at"))
        match.looks = not match.export and (self._looks or asked or (planned and not evidence))
        unused = self._unused_by_kind_of_row(match) | self._unused_unless_named(match, header)
        if headers.has_arms(places):
            needs_n = match.looks and headers.has_estimates(places)  # For rows without arms.
            unused.update(name for name in headers.TOTALS if name != "n" or not needs_n)
            unused.update(self._doubtful_arms(match, header))
        else:
            unused.update(headers.ARM_COLUMNS if has_results(places) else ())
            by_arm = "variant" in places and headers.has_totals(places)
            if not by_arm or has_results(places.keys() - unused - {"variant"}):
                unused.update(name for name in headers.TOTALS if name != "n" or not match.looks)
        if not headers.has_totals(places.keys() - unused):
            unused.add("is_control")
        if "status" in places and "shipped" not in self.given:
            places.setdefault("shipped", places["status"])
        if has_results(places):
            used = sorted(places.keys() - unused, key=lambda name: (places[name], name))
            match.places = {name: places[name] for name in used}

    def _unused_by_kind_of_row(self, match: ColumnMatch) -> set[str]:
        """A row is an exported test, a look, a part of a test to be added up, or a whole test."""
        if match.export:
            return {"looked_at", "elapsed", "final", "shipped"}
        unused = set(EVIDENCE) if match.looks else {"elapsed", "final", *PLANS}
        field, needs = "looks", _LOOKS_NEED
        if self._adding:
            unused.update(EVIDENCE, ("estimate", "standard_error"))
            field, needs = "add_up", _ADDING_NEEDS
        elif not match.looks:
            unused.add("looked_at")
        if has_results(match.places) and not has_results(match.places.keys() - unused):
            match.faults.append(InvalidInput(needs, field=field))
        return unused

    def _unused_unless_named(self, match: ColumnMatch, header: Sequence[str]) -> set[str]:
        """Titles that often mean something else, such as a split of "50/50" or a mere label."""
        places, unused = match.places, {"split", "dataset"}
        beside_control = "control" in map(plain, header)  # Then "treatment" holds an arm's figure.
        variant_title = plain(header[places["variant"]]) if "variant" in places else ""
        if variant_title == "treatment" and beside_control:
            unused.add("variant")
        unused = set() if match.export else unused - self.given.keys()
        if "dataset" in places.keys() & unused:
            match.notes.append(
                "If tests with the same dataset reuse the same data, they must be held in "
                f"conflict: read that column with {using('dataset', header[places['dataset']])}."
            )
        return unused

    @staticmethod
    def _keep_for_checking(match: ColumnMatch, header: Sequence[str]) -> None:
        """P-values that are not used can still show that the summaries were misread."""
        unread = [title for at, title in enumerate(header) if at not in match.places.values()]
        if len(own := like_p_values(unread)) == 1 and not headers.has_evidence(match.places):
            match.places["unread_p_value"] = list(header).index(own[0])

    def _doubtful_arms(self, match: ColumnMatch, header: Sequence[str]) -> Sequence[str]:
        """C may stand for control. But beside an arm B it is a third arm, so neither is read."""
        titles = {name: header[match.places[name]] for name in ("control_n", "treatment_n")}
        words = [headers.of_arm(title, name).arm for name, title in titles.items()]
        if words != ["c", "b"] or "control_n" in self.given:
            return ()
        if headers.has_evidence(match.places):
            return headers.ARM_COLUMNS
        fix = f"Name each arm's columns, beginning with {using('control_n')}."
        doubt = f"Of {quoted(titles.values())}, neither is plainly the control. {fix}"
        match.faults.append(InvalidInput(doubt, field="columns"))
        return ()

    def _missing_column(
        self, name: str, header: Sequence[str], found: Container[str] = ()
    ) -> InvalidInput:
        if not any(header):
            return InvalidInput(
                "The file is empty. It needs a header, and a row for each test. If it is the "
                f"JSON Lines export of an empty stream, say so with {option('format', 'jsonl')}."
            )
        what = "column of p-values, nor summaries to compute them from"
        if theirs := self.given.get(name):
            what = f"column {reprlib.repr(theirs)}"
        fix = f"Name the column with {using(name)}, or add a header row if there is none."
        if name == "p_value":
            fix = _ways_to_a_result(header, found) or (
                f"{_SHAPES} {fix} Summaries can be named too, as with {using('control_n')}."
            )
        return InvalidInput(
            f"The file has no {what}. Its header reads {quoted(header)}. {fix}", field="columns"
        )


@lru_cache(maxsize=8)  # There are thousands of spellings.
def _spellings(
    given: tuple[tuple[str, str], ...],
) -> tuple[dict[str, list[set[str]]], dict[str, str]]:
    """The tiers of titles for each of our columns, and our column for each of those titles."""
    asked = {name: [{plain(theirs)} - {""}] for name, theirs in given}
    tiers: dict[str, list[set[str]]] = TIERS | {"confidence": []} | asked
    by_rank = reversed((*asked.items(), *tiers.items()))  # The first wins.
    return tiers, {title: name for name, own in by_rank for tier in own for title in tier}


def _ways_to_a_result(header: Sequence[str], found: Container[str]) -> str | None:
    """Advice for a header with no result, if it shows what the file holds instead."""
    sure = like_p_values(header)
    near = [title for title in header if _NEAR_P.search(_spaced(title)) and title not in sure]
    if sure:
        likely = quoted(sure + near)
        return f"The likely ones are {likely}. Name one, as with {using('p_value', sure[0])}."
    users = [title for title in header if _USER_ID.fullmatch(plain(title))]
    if users and "n" not in found:
        return (
            f"By {quoted(users[:1])}, each row is one user. Total them by arm first, to a row for "
            "each arm with variant, n, and successes or a mean and a variance."
        )
    if near:
        return (
            f"Name the column with {using('p_value')}. Check what {quoted(near)} holds: if it is "
            f"1 − p, read it with {using('confidence', near[0])}. {_SHAPES}"
        )
    if "variant" in found and "successes" in found and "n" not in found:
        return (
            "If each row is one user, total them by arm first. If each is an arm, name the column "
            f"of its users with {using('n')}."
        )
    return None


def like_p_values(titles: Iterable[str]) -> list[str]:
    """Those that are named like raw p-values."""
    spaced = ((title, _spaced(title)) for title in titles)
    return [title for title, name in spaced if _LIKE_P.search(name) and not _NOT_P.search(name)]


def _places_of(spellings: set[str], names: Sequence[str]) -> set[int]:
    return {at for at, name in enumerate(names) if name in spellings}


def _spaced(title: str) -> str:
    """In lower case, with camelCase taken apart."""
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", title[:300]).lower()


def _find(theirs: str, header: Sequence[str]) -> list[int]:
    """The columns with this title, exactly or loosely. Failing that, `#3` is the third."""
    exact = [at for at, title in enumerate(header) if theirs and title.strip() == theirs]
    if not exact and re.fullmatch("#[1-9][0-9]{0,3}", theirs) and int(theirs[1:]) <= len(header):
        return [int(theirs[1:]) - 1]
    return exact or [at for at, t in enumerate(header) if theirs and plain(t) == plain(theirs)]
