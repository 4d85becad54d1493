"""A history as a sequence of calls. Files are read into steps; replays and imports take them.

`row` is where in its file a step came from, for messages. Times are UTC, as
`2026-01-31T09:30:00.000000Z`.
"""

from typing import Any, NamedTuple


class StartStep(NamedTuple):
    """The next test starts. `fields` holds a procedure's own fields."""

    row: int
    key: str | None = None
    name: str | None = None
    team: str = ""
    lag: int | None = None
    batch: str | None = None
    fields: dict[str, float] | None = None
    metadata: dict[str, Any] | None = None
    started_at: str | None = None
    deadline: str | None = None


class EndStep(NamedTuple):
    """Test `number` ends, abandoned if it has neither value. An abstained test ignores this."""

    row: int
    number: int
    p_value: float | None = None
    e_value: float | None = None
    reason: str | None = None
    finished_at: str | None = None


class CloseStep(NamedTuple):
    """A batch closes. One that is closed already stays so."""

    row: int
    batch: str
    team: str = ""


Step = StartStep | EndStep | CloseStep
