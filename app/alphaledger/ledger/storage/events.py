"""Events: their canonical form, their hash chain, and their effect on the core.

This form is a stored format. Changing it would break every receipt ever issued.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sqlalchemy import Connection, select

from alphaledger.core.lifecycle.state import canonical
from alphaledger.core.stream import Stream
from alphaledger.ledger.storage.tables import events

GENESIS = "0" * 64
_PAGE = 2000

_WRITERS: dict[type, Callable[[Any], str]] = {
    int: repr,
    float: repr,
    str: json.encoder.encode_basestring_ascii,
    bool: {True: "true", False: "false"}.__getitem__,
}


def body(at: str, data: Mapping[str, Any], seq: int, kind: str) -> str:
    """What `canonical` gives for a new event, but faster. Members that are None are left out."""
    members = [
        f'"{name}":{_WRITERS.get(type(value), canonical)(value)}'
        for name, value in data.items()
        if value is not None
    ]
    members.sort()
    return f'{{"at":"{at}","data":{{{",".join(members)}}},"seq":{seq},"type":"{kind}"}}'


def chain(previous: str, body: str) -> str:
    return hashlib.sha256((previous + body).encode()).hexdigest()


def with_hash(body: str, digest: str) -> str:
    """An event as it is published: its stored text, with `hash` as one more member."""
    return f'{body[:-1]},"hash":"{digest}"}}'


def replay(stream: Stream, kind: str, data: Mapping[str, Any]) -> bool | None:
    """Apply an event, and say if it is a discovery. Levels and p-values are taken as stored."""
    if kind == "started":
        stream.start(**start_arguments(data), issued=data["alpha_t"])
    elif kind == "finished":
        return stream.finish(data["index"], data.get("p_value"), e_value=data.get("e_value"))
    elif kind == "abandoned":
        stream.abandon(data["index"])
    elif kind == "batch-closed":
        stream.close_batch(data["batch"], team=data.get("team", ""))
    elif kind == "dataset-closed":
        stream.close_dataset(data["dataset"])
    elif kind == "corrected":
        stream.correct(data["index"], data.get("p_value"), e_value=data.get("e_value"))
    return False


def start_arguments(data: Mapping[str, Any]) -> dict[str, Any]:
    conflict = {"lag": data.get("lag"), "batch": data.get("batch"), "team": data.get("team", "")}
    shared = {name: data[name] for name in ("dataset", "own_batch") if name in data}
    return {**data.get("fields", {}), **conflict, **shared}


def stored(
    connection: Connection, stream_id: int, after: int, through: int
) -> Iterator[tuple[int, str, str]]:
    """The seq, body and hash of each event with after < seq ≤ through."""
    for low in range(after, through, _PAGE):
        span = events.c.seq.between(low + 1, min(low + _PAGE, through))
        query = select(events.c.seq, events.c.body, events.c.hash)
        query = query.where(events.c.stream_id == stream_id, span).order_by(events.c.seq)
        yield from connection.execute(query).all()
