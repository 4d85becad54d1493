"""Auditing a stream in its database: the ledger, and the tables that answers are read from."""

import json
import math
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from sqlalchemy import Connection

from alphaledger.ledger import events, queries, states
from alphaledger.ledger.audit import TOLERANCE, Audit, Event, LedgerWrong, Progress, parse_event
from alphaledger.ledger.queries import Standing
from alphaledger.ledger.records import TestRecord, parsed


def audit_stream(
    connection: Connection,
    stream: Standing,
    receipts: Collection[str] = (),
    progress: Progress | None = None,
) -> Audit:
    """`connection` must give one consistent view, as `Database.read` does."""
    try:
        return _audit(connection, stream, Audit(receipts), progress)
    except LedgerWrong as wrong:
        wrong.args = (f"Stream {stream.record.name}: {wrong}",)
        raise


def _audit(
    connection: Connection, stream: Standing, audit: Audit, progress: Progress | None
) -> Audit:
    head = stream.head
    rows = _tests(connection, stream)
    running: dict[int, TestRecord] = {}
    counts: Counter[str] = Counter()
    for _, body, digest in events.stored(connection, head.stream_id, 0, head.seq):
        event = parse_event(events.with_hash(body, digest), audit.seq + 1)
        if events.chain(audit.hash, body) != digest:
            event["hash"] = None  # Text that differs only in spelling breaks the chain too.
        audit.take(event)
        kind, data = event["type"], event["data"]
        counts["abstained" if data.get("abstained") else kind] += 1
        if kind == "started":
            if (test := next(rows, None)) is None:
                raise LedgerWrong(audit.seq, "the tests table has no row for it.")
            _compare(test, event, _start_facts(event))
            if not data.get("abstained"):
                running[test.number] = test
        elif kind in ("finished", "abandoned"):
            _compare(running.pop(data["index"]), event, _end_facts(event, audit))
        if progress:
            progress(audit.seq, head.seq)
    audit.finish(head.seq, head.hash)
    for test in (*running.values(), *rows):
        if test.status != "running" or test.rejected or test.number not in running:
            raise LedgerWrong(None, f"The row of test {test.number} holds what no event records.")
    _check_summary(connection, stream, audit, counts)
    return audit


def _tests(connection: Connection, stream: Standing) -> Iterator[TestRecord]:
    cursor = 0
    while page := queries.list_tests(
        connection, stream, queries.TestFilter(), cursor=cursor, limit=1000
    ):
        yield from page
        cursor = page[-1].number


def _start_facts(event: Event) -> dict[str, Any]:
    data = event["data"]
    copied = ("alpha_t", "key", "name", "batch", "deadline", "metadata", "fields")
    return {name: data.get(name) for name in copied} | {
        "number": data["index"],
        "team": data.get("team", ""),
        "started_at": data.get("started_at", event["at"]),
        "start_receipt": event["hash"],
    }


def _end_facts(event: Event, audit: Audit) -> dict[str, Any]:
    data = event["data"]
    return {name: data.get(name) for name in ("p_value", "e_value", "rejected", "reason")} | {
        "status": event["type"],
        "decision_time": audit.stream.started,
        "finished_at": data.get("finished_at", event["at"]),
        "end_receipt": event["hash"],
    }


def _compare(test: TestRecord, event: Event, facts: dict[str, Any]) -> None:
    for name, fact in facts.items():
        stored = getattr(test, name)
        if (parsed(stored) if name in ("metadata", "fields") else stored) != fact:
            complaint = f"the row of test {test.number} has {name} {stored!r}, not {fact!r}."
            raise LedgerWrong(event["seq"], complaint)


def _check_summary(
    connection: Connection, stream: Standing, audit: Audit, counts: Counter[str]
) -> None:
    head, record, core = stream.head, stream.record, audit.stream
    if (json.loads(record.settings_json), record.name) != (
        audit.creation["settings"],
        audit.creation["name"],
    ):
        raise LedgerWrong(1, "the streams table has another name or other settings.")
    ends = (counts["finished"], counts["abandoned"], counts["abstained"])
    stored = (head.started, head.discoveries, head.finished, head.abandoned, head.abstained)
    if stored != (core.started, core.discoveries, *ends):
        raise LedgerWrong(None, "The stream's counts differ from its ledger's.")
    true, resumed = core.outlook(), states.current(connection, head, None).core.outlook()
    shown = (head.wealth, head.fdp_estimate, true[2] if audit.archived else head.next_alpha_t)
    for where, figures in (("summary", shown), ("snapshot", resumed[:3])):
        for found, expected in zip(figures, true[:3], strict=True):
            if not math.isclose(found or 0, expected or 0, rel_tol=TOLERANCE, abs_tol=1e-15):
                raise LedgerWrong(None, f"The stream's {where} has {found}, not {expected}.")
