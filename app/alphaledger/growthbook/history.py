"""The trials that came before the first pass, as one file, which goes in whole or not at all."""

import io
import json
from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from alphaledger.growthbook.endings import Ending
from alphaledger.growthbook.launches import Start, batch_of
from alphaledger.growthbook.trials import Trial


class Past(NamedTuple):
    """A trial's tests, with an ending for each; or with none, if it went on."""

    trial: Trial
    starts: list[Start]
    endings: list[Ending]


def as_export(history: Sequence[Past], in_batches: bool) -> io.BytesIO:
    """JSON Lines in the form of an export, with starts and ends in the order that they happened.

    `history` is in order of beginning. Of two events at one moment, the older trial's is first.
    """
    moments = [(past.trial.began, at) for at, past in enumerate(history) for _ in past.starts]
    ends = sorted((p.trial.ended, at) for at, p in enumerate(history) if p.trial.ended)
    turns = {at: turn for turn, (_, at) in enumerate(ends)}
    rows: list[dict[str, Any]] = []
    for at, (trial, starts, endings) in enumerate(history):
        batch: dict[str, Any] = {"batch_closed_after": None}
        if in_batches:
            closed_after = len(rows) + len(starts)
            batch = {
                "batch": batch_of(trial),
                "own_batch": True,
                "batch_closed_after": closed_after,
            }
        for place, start in enumerate(starts):
            row = {"index": len(rows) + 1, "alpha_t": None, "decision_time": None, **batch}
            row |= start.keywords | {"status": "running", "p_value": None, "calls": None}
            row["started_at"] = trial.began.isoformat()
            if trial.ended and endings:
                after = bisect_right(moments, (trial.ended, at))
                call = _call(endings[place], trial.ended) | {"after": after, "seq": turns[at]}
                row["calls"] = [call]
            rows.append(row)
    return io.BytesIO("".join(json.dumps(row) + "\n" for row in rows).encode())


def _call(ending: Ending, time: datetime) -> dict[str, Any]:
    kind, when = ("look", "looked_at") if ending.method == "look" else ("end", "finished_at")
    return {"type": kind, when: time.isoformat(), **ending.keywords}
