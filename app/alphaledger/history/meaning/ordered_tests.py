"""A file's tests in start order, and the calls that would have made them."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import repeat
from typing import Any

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.results import RULE
from alphaledger.core.settings import START_FIELDS, procedure_named
from alphaledger.core.steps import CorrectStep, EndStep, LookStep, StartStep, Step
from alphaledger.history.headers import ARM_COLUMNS, LABELS, PLANS
from alphaledger.history.meaning import outcomes, timeline
from alphaledger.history.meaning.timeline import Placed
from alphaledger.history.remarks import outline
from alphaledger.history.remarks.sorted_order import how_sorted
from alphaledger.history.remarks.terms import option, using
from alphaledger.history.values.cells import Array, Cells

_ONLY_SHOWN = ("id", "name", "metadata", "deadline", "started_at", "finished_at", "reason", *LABELS)


class History:
    """A file's tests, in start order. `read_history` makes one.

    Args:
        cells: The tests' values, with a row for each.
        looks: Their looks, if the file's rows were read as those.
        accept_sorted: Whether `check_order` lets an order that follows the results pass.

    Attributes:
        understood: Sentences on which column meant what, and on the order.
        notes: Sentences on what was assumed or skipped.
        columns: The file's title for each of our columns.
        skipped: Row numbers whose results were not used, in groups, each with the reason.
    """

    def __init__(self, cells: Cells, looks: Cells | None = None, accept_sorted: bool = False):
        self._cells, self._looks = cells, looks
        self.notes, self.columns, self.skipped = cells.notes, cells.titles, cells.skipped
        by = timeline.put_in_order(cells)
        self._ended, self._end_positions = timeline.end_order(cells)
        self._closes, self._calls = timeline.closes(cells), timeline.read_calls(cells)
        self.corrected = {c.step.number for c in self._calls if isinstance(c.step, CorrectStep)}
        self._look_positions: Array | list[int] = []
        if looks:
            self._look_positions = timeline.place_looks(looks, cells, self._end_positions)
        self.understood = ["The history is empty."]
        if len(self):
            self.understood = [outline.columns_read(cells), outline.order_used(cells, by)]
        self.asserted_ends = self.has("asserted_ends")
        self.takes_looks = any(map(self.has, PLANS))
        self._sorted: dict[bool, str | None] = {}
        # An export's order is that of the ledger, so it was accepted once already.
        self._accepted = accept_sorted or by == "index"

    def __len__(self) -> int:
        return len(self._cells)

    def values(self, name: str) -> Iterator[Any]:
        """Read one column.

        Args:
            name: Our name for it, such as `p_value`.

        Returns:
            Its values in start order, with None for what is missing.
        """
        return self._cells.values(name)

    def has(self, name: str) -> bool:
        """Ask after one column.

        Args:
            name: Our name for it, such as `batch`.

        Returns:
            Whether any test has a value in it.
        """
        return bool(self._cells.given(name).any())

    def sorted_warning(self, procedure: str) -> str | None:
        """Check whether the order follows the results.

        Args:
            procedure: Its name. One that decides whole batches ignores the order within each.

        Returns:
            Why the guarantee is void, or None if the order looks honest.
        """
        by_batch = procedure_named(procedure).needs_batch
        if by_batch not in self._sorted:
            self._sorted[by_batch] = how_sorted(self._cells, by_batch)
        return (how := self._sorted[by_batch]) and (
            f"The tests are sorted by {how}. An order that follows the results voids the "
            "guarantee. Put the rows in the order that the tests started, or give each its own "
            "start time."
        )

    def check_order(self, procedure: str) -> None:
        """Refuse an order that voids the guarantee, unless the user has accepted it.

        Args:
            procedure: Its name.

        Raises:
            InvalidInput: If the tests are sorted by their results.
        """
        if not self._accepted and (warning := self.sorted_warning(procedure)):
            raise InvalidInput(
                f"{warning} Or import it as it is, with {option('accept_sorted')}.",
                field="accept_sorted",
            )

    def warnings(self, procedure: str | None = None) -> list[str]:
        """List what could void the guarantee.

        Args:
            procedure: Its name, to have the order checked too.

        Returns:
            A sentence or two for each doubt.
        """
        about_order = procedure and self.sorted_warning(procedure)
        return [about_order, *self._cells.warnings] if about_order else [*self._cells.warnings]

    @property
    def has_directions(self) -> bool:
        """Whether it has results, and each says which way it points, as `wins_only` needs."""
        cells = self._cells
        bare = cells.given("p_value", "e_value") & ~cells.given("estimate")
        return not bare.any() and (
            self.has("estimate") or self.has("control_n") or self.takes_looks
        )

    @property
    def may_raise_doubts(self) -> bool:
        """Whether judging can warn of a test: of its split, or of the skew of its means."""
        return self.takes_looks or any(map(self.has, ("control_mean", "split")))

    def remarks(self, settings: Mapping[str, Any]) -> Iterator[str]:
        """Give the notes that depend on the stream.

        Args:
            settings: The stream's whole settings.

        Yields:
            Each note, such as that the procedure does not read some column.
        """
        procedure = procedure_named(settings["procedure"])
        for name, field in START_FIELDS.items():
            if field not in procedure.start_fields and self.has(name):
                yield f"{procedure.name} does not read the column {name}."
        held = self.has("dataset") or (settings.get("overlapping_batches") and self.has("batch"))
        if procedure.needs_batch and "batch_closed_after" not in self.columns:
            yield "The end of the file closed the last batch, so that it could be decided."
        elif held and not self.has("batch_closed_after"):
            yield (
                "The file has no batch_closed_after, so every dataset or overlapping batch stayed "
                "open, and none of its tests was released."
            )

    def steps(self, procedure: str | None = None, *, labelled: bool = True) -> Iterator[Step]:
        """The calls that would have made this history, in order.

        Args:
            procedure: Its name. That leaves out what only other procedures read, so that a column
                which happens to be called `effect_size` does no harm.
            labelled: If false, starts and ends lack the names and times that change no level or
                verdict, which take a while to write out.

        Returns:
            The steps of `core.steps`.

        Raises:
            InvalidInput: If a column that the procedure needs is missing, or has a bad cell.
        """
        fields, evidence, closes, by_batch = list(START_FIELDS), "p_value", self._closes, True
        if procedure is not None:
            kind = procedure_named(procedure)
            fields, evidence = [option.name for option in kind.start_fields], kind.evidence.name
            by_batch = kind.needs_batch
            closes = self._every_close(procedure) if by_batch else closes
        for name in fields:
            if name in self._cells.faults:
                raise self._cells.faults[name]
        wanted = set(self._cells.columns) - set(() if labelled else _ONLY_SHOWN)
        if self.has("planned_end_at"):  # Its size is projected from the time since its start.
            wanted.add("started_at")
        cells = self._cells.part(slice(None), wanted)
        # Only where a batch's close decides its tests must a late correction wait for it.
        late = [call for call in self._calls if call.late and by_batch]
        in_time = [call for call in self._calls if not (call.late and by_batch)]
        return _interleaved(
            (np.arange(1, len(self) + 1), _start_steps(cells, list(filter(self.has, fields)))),
            (self._look_positions, self._looks.as_steps(LookStep) if self._looks else []),
            (self._end_positions[self._ended], _end_steps(cells, self._ended, evidence)),
            *(
                ([each.after for each in placed], (each.step for each in placed))
                for placed in (in_time, closes, late)
            ),
        )

    def _every_close(self, procedure: str) -> list[Placed]:
        """A batch is decided only once it is closed, so the file's end closes those left open."""
        if len(self) and not (self.has("batch") or self.has("dataset")):
            raise InvalidInput(
                f"{procedure} decides a batch of tests together, and the file has no batches. "
                f"Name the column that groups the tests with {using('batch')}.",
                field="columns",
            )
        if "batch_closed_after" in self.columns:
            return self._closes
        tests = zip(*map(self.values, ("row", "team", "batch", "dataset")), strict=True)
        steps = filter(None, (timeline.close_of(*test) for test in tests))
        last = {step._replace(row=0): step for step in steps}
        return [Placed(len(self), step) for step in last.values()]


def _interleaved(*sources: tuple[Array | list[int], Iterable[Step]]) -> Iterator[Step]:
    """Merge sources of steps, each with how many tests had started by each of its steps.

    Where those counts tie, the earlier source goes first. No step is made before it is needed.
    """
    counts = np.concatenate([np.asarray(started, np.int64) for started, _ in sources])
    owners = np.repeat(np.arange(len(sources), dtype=np.uint8), [len(each) for each, _ in sources])
    iterators = [iter(steps) for _, steps in sources]
    return (next(iterators[owner]) for owner in owners[counts.argsort(kind="stable")].tobytes())


def _start_steps(cells: Cells, fields: list[str]) -> Iterator[StartStep]:
    of = cells.values
    own: Iterator[dict[str, float] | None] = repeat(None)
    if fields:
        own = (
            {name: v for name, v in zip(fields, values, strict=True) if v is not None} or None
            for values in zip(*map(of, fields), strict=True)
        )
    return cells.as_steps(
        StartStep,
        key=of("id"),
        team=(team or "" for team in of("team")),
        fields=own,
        metadata=(text and json.loads(text) for text in of("metadata")),
    )


def _end_steps(tests: Cells, ended: Array, evidence: str) -> Iterator[EndStep]:
    cells = tests.part(ended, (*EndStep._fields, *ARM_COLUMNS, "computed"))
    cells.blank(cells.given(*outcomes.RESULTS), ["reason"])
    cells.blank(~cells.given(*outcomes.RESULTS), ["estimate"])
    other = "e_value" if evidence == "p_value" else "p_value"
    cells.blank(cells.given(evidence), [other])
    # An export that names no rule was written when there was only the first.
    rules = np.where(cells.given("computed"), 1, RULE)
    cells.columns["rule"] = np.where(cells.given("rule"), cells.numbers("rule"), rules)
    cells.columns["number"] = (ended + 1).astype(np.int32)
    return cells.as_steps(EndStep)
