"""Checking a ledger from its first event: the chain, each level and decision, and the invariant."""

import json
import math
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.stream import Stream
from alphaledger.ledger.storage import events

# Another CPU or NumPy may round a level differently. Nothing may differ by more than this.
TOLERANCE = 1e-9
_NO_EFFECT = ("imported", "team-capped")

Event = dict[str, Any]
# Told the work done, and the work in all, or 0 if that is not known.
Progress = Callable[[int, int], None]


class LedgerWrong(Exception):
    """The first event that is wrong, or None if the fault lies in no one event."""

    def __init__(self, seq: int | None, complaint: str) -> None:
        super().__init__(complaint if seq is None else f"Event {seq} is wrong: {complaint}")
        self.seq = seq


class Audit:
    """Takes events in order. `receipts` maps each hash asked for to its event, once seen."""

    def __init__(self, receipts: Collection[str] = ()) -> None:
        self.seq, self.hash = 0, events.GENESIS
        self.receipts: dict[str, Event | None] = dict.fromkeys(receipts)
        self.creation: dict[str, Any] = {}
        self.stream = Stream()
        self.archived = False

    def take(self, event: Event) -> None:
        seq = self.seq + 1
        try:
            content = {name: value for name, value in event.items() if name != "hash"}
            _expect(event["seq"] == seq, f"in its place stands an event numbered {event['seq']!r}.")
            digest = events.chain(self.hash, events.canonical(content))
            _expect(digest == event["hash"], "its hash does not match its content and the chain.")
            _expect((event["type"] == "created") == (seq == 1), "only the first may be 'created'.")
            self._recompute(event["type"], event["data"])
        except AlphaledgerError as refusal:
            raise LedgerWrong(seq, refusal.detail) from None
        except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
            raise LedgerWrong(seq, f"it is malformed ({error!r}).") from None
        self.seq, self.hash = seq, digest
        if digest in self.receipts:
            self.receipts[digest] = event

    def _recompute(self, kind: str, data: dict[str, Any]) -> None:
        if kind == "created":
            self.creation, self.stream = data, Stream(**data["settings"])
        elif kind == "started":
            self._check_start(data)
        elif kind == "finished":
            rejected = events.replay(self.stream, kind, data)
            _expect(data["rejected"] is rejected, f"the decision should be {rejected}.")
        elif kind in ("abandoned", "batch-closed"):
            events.replay(self.stream, kind, data)
        elif kind == "archived":
            self.archived = True
        else:
            _expect(kind in _NO_EFFECT, f"its type {kind!r} is not known to this release.")

    def _check_start(self, data: dict[str, Any]) -> None:
        _expect(not self.archived, "it starts a test in an archived stream.")
        issued = data["alpha_t"]
        test = self.stream.start(**events.start_arguments(data), issued=issued)
        _expect(data["index"] == test.index, f"the test's index should be {test.index}.")
        _expect(
            math.isclose(issued, test.computed, rel_tol=TOLERANCE, abs_tol=1e-300),
            f"test {test.index} was given the level {issued!r}, not {test.computed!r}.",
        )
        abstained = test.status == "abstained"
        _expect(data.get("abstained", False) is abstained, f"abstained should be {abstained}.")
        # Only a start adds a stake, so the invariant holds throughout if it holds after each.
        slack = TOLERANCE * max(self.stream.discoveries, 1)
        _expect(test.wealth >= -slack, f"the stakes exceed the wealth by {-test.wealth:g}.")

    def finish(self, seq: object, digest: object) -> None:
        """Check that the ledger ends at this head, and held every receipt."""
        if seq != self.seq or not self.seq:
            raise LedgerWrong(self.seq + 1, f"the head is at {seq!r}, but the ledger ends here.")
        if digest != self.hash:
            raise LedgerWrong(self.seq, "its hash is not the head's.")
        for receipt, event in self.receipts.items():
            if event is None:
                raise LedgerWrong(None, f"No event has the receipt {receipt!r}.")


def _expect(holds: bool, complaint: str) -> None:
    if not holds:
        raise AlphaledgerError(complaint)


def _members_once(members: list[tuple[str, Any]]) -> Event:
    if len(found := dict(members)) < len(members):  # Readers would differ on which one counts.
        raise ValueError("repeated member")
    return found


def parse_event(line: str, seq: int) -> Event:
    try:
        event = json.loads(line, object_pairs_hook=_members_once)
    except (ValueError, RecursionError):
        event = None
    if not isinstance(event, dict):
        raise LedgerWrong(seq, "it is not one JSON object. Is this a file from /ledger?")
    return event


def audit_lines(
    lines: Iterable[str], receipts: Collection[str] = (), progress: Progress | None = None
) -> Audit:
    """Check an exported ledger."""
    audit = Audit(receipts)
    filled: Iterator[str] = (line for line in lines if line.strip())
    for line in filled:
        event = parse_event(line, audit.seq + 1)
        if event.get("type") == "head":
            audit.finish(event.get("seq"), event.get("hash"))
            if next(filled, None) is not None:
                raise LedgerWrong(audit.seq + 1, "it follows the line that ends the ledger.")
            return audit
        audit.take(event)
        if progress:
            progress(audit.seq, 0)
    raise LedgerWrong(audit.seq + 1, "the file stops here, without its head line.")
