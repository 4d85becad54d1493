"""The service's answers as a data frame."""

import inspect
import json
import sys
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from typing import Any, Literal, get_args

from alphaledger.contract import Answer
from alphaledger.contract.experiments import ExperimentInfo
from alphaledger.core.errors import InvalidInput

Library = Literal["pandas", "polars", "pyarrow"]


def to_frame(answers: Answer | Iterable[Answer], library: Library | None = None) -> Any:
    """Put answers in a data frame, as in `to_frame(client.tests("shop"))`.

    Every cell is a plain value. An interval becomes `interval_low` and `interval_high`, an arm
    becomes `control_n`, `control_mean` and so on, and `warnings` become one text.

    Args:
        answers: One answer or many, such as tests, looks or experiments.
        library: Whose frame to make. By default, one that is imported, or else installed.

    Returns:
        A frame with a row for each answer. An experiment has a row for each variant and metric.

    Raises:
        InvalidInput: The library is not installed.
    """
    import narwhals

    backend = _choose(library)
    listed = [answers] if isinstance(answers, Answer) else answers
    rows = [row for answer in listed for row in _rows(answer)]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: _of_one_type([row.get(name) for row in rows]) for name in names}
    return narwhals.from_dict(columns, backend=backend).to_native()


def _choose(library: Library | None) -> Library:
    known: tuple[Library, ...] = get_args(Library)
    if library not in (None, *known):
        raise InvalidInput(f"library must be one of {', '.join(known)}.", field="library")
    wanted = [library] if library else sorted(known, key=lambda name: name not in sys.modules)
    for name in wanted:
        if find_spec(name):
            return name
    raise InvalidInput(f"A frame needs {library or 'pandas or polars'}. Install it with pip.")


def _rows(answer: Answer) -> Iterator[dict[str, Any]]:
    if not isinstance(answer, ExperimentInfo):
        yield _cells(answer)
        return
    whole = _cells(answer, "variants", "metrics", "split", "control")
    labels = {name: whole.pop(name) for name in ("id", "key", "name")}
    for variant in answer.variants:
        for metric in variant.metrics:
            names = {"variant": variant.name, "metric": metric.name}
            yield (
                labels | names | _cells(variant, "name", "metrics") | _cells(metric, "name") | whole
            )


def _cells(answer: Answer, *left_out: str) -> dict[str, Any]:
    """An answer's members as plain values. The columns depend on its model, not on its values."""
    cells: dict[str, Any] = {}
    for name, value in answer:
        if name in left_out:
            continue
        if name.endswith("interval"):
            cells[f"{name}_low"], cells[f"{name}_high"] = value or (None, None)
        elif inner := _model_of(answer, name):
            parts = _cells(value) if value else dict.fromkeys(inner.model_fields)
            cells |= {f"{name}_{part}": cell for part, cell in parts.items()}
        elif name == "warnings":
            cells[name] = " ".join(getattr(each, "message", each) for each in value) or None
        elif isinstance(value, list | dict):
            plain = answer.model_dump(mode="json", include={name})[name]
            cells[name] = json.dumps(plain, ensure_ascii=False) if value else None
        else:
            cells[name] = value
    return cells


def _model_of(answer: Answer, name: str) -> type[Answer] | None:
    """The model of a member that is an answer itself, or None in its place."""
    field = type(answer).model_fields.get(name)
    kind = field and field.annotation
    for each in get_args(kind) if type(None) in get_args(kind) else [kind]:
        if inspect.isclass(each) and issubclass(each, Answer):
            return each
    return None


def _of_one_type(cells: list[Any]) -> list[Any]:
    """JSON may give 1 beside 0.25, and Polars refuses such a column."""
    if any(isinstance(cell, float) for cell in cells):
        return [None if cell is None else float(cell) for cell in cells]
    return cells
