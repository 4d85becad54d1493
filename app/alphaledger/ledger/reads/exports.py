"""A whole stream, read a page at a time so that a slow reader holds no connection."""

import json
from collections.abc import Iterator
from typing import Any

from sqlalchemy import select

from alphaledger.core.limits import MAX_PAGE
from alphaledger.ledger.reads.queries import BATCH_CLOSED_AFTER, Standing
from alphaledger.ledger.storage import events
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.records import TestRecord, parsed
from alphaledger.ledger.storage.tables import tests

_COLUMNS = tests.c.keys()
_STILL_RUNNING = {"status": "running"} | dict.fromkeys(
    ("p_value", "e_value", "rejected", "decision_time", "finished_at", "reason")
)


def exported_tests(database: Database, stream: Standing) -> Iterator[dict[str, Any]]:
    """The tests started so far, for `history.export`. What follows a later start is left out."""
    last = stream.head.started
    query = select(tests, BATCH_CLOSED_AFTER).order_by(tests.c.number)
    for first in range(1, last + 1, MAX_PAGE):
        span = tests.c.number.between(first, min(first + MAX_PAGE - 1, last))
        with database.read() as connection:
            page = connection.execute(
                query.where(tests.c.stream_id == stream.record.id, span)
            ).all()
        for *row, closed_after in page:
            test = TestRecord(*row)
            yield {
                **dict(zip(_COLUMNS, row, strict=True)),
                "id": test.id,
                "index": test.number,
                "batch_closed_after": closed_after if (closed_after or 0) <= last else None,
                "metadata": parsed(test.metadata),
                "fields": parsed(test.fields),
                **(_STILL_RUNNING if (test.decision_time or 0) > last else {}),
            }


def ledger_lines(database: Database, stream: Standing) -> Iterator[str]:
    """The ledger as JSON Lines. A last line gives the head, so that a cut-off file shows."""
    head = stream.head
    for after in range(0, head.seq, MAX_PAGE):
        through = min(after + MAX_PAGE, head.seq)
        with database.read() as connection:
            page = list(events.stored(connection, head.stream_id, after, through))
        yield from (events.with_hash(body, digest) + "\n" for _, body, digest in page)
    yield json.dumps({"type": "head", "seq": head.seq, "hash": head.hash}) + "\n"
