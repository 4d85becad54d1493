"""The core state of streams: cached in each process, with snapshots as a shortcut.

State is tagged with the seq and hash of the last event in it. Catching up checks the chain from
there to the head, so state from another history (a restored back-up, say) is never used.
"""

import json
import threading
from dataclasses import dataclass, field

from cachetools import LRUCache
from sqlalchemy import Connection, select

from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.stream import STATE_FORMAT, Stream
from alphaledger.ledger.storage import events, statements, tables
from alphaledger.ledger.storage.records import Head, StreamRecord, TeamRecord

CHECKPOINT_EVERY = 1024  # Events.
# The cache's budget, in tests held in memory. A stream itself counts as 100 of them.
_BUDGET, _STREAM_WEIGHT = 200_000, 100


@dataclass(slots=True)
class State:
    record: StreamRecord
    core: Stream
    seq: int = 0
    hash: str = events.GENESIS
    rebuilt: bool = False  # Without a usable snapshot, so a new one is due.
    teams: dict[str, TeamRecord] = field(default_factory=dict)  # Rows as of `seq`, as needed.

    @classmethod
    def fresh(cls, record: StreamRecord) -> "State":
        return cls(record, Stream(**record.settings))


@dataclass
class _Snapshot:
    stream_id: int
    seq: int
    checksum: str
    state: str


def _weight(state: State) -> int:
    settings = len(state.record.settings_json) // 50
    return min(_STREAM_WEIGHT + settings + len(state.teams) + state.core.unreleased, _BUDGET // 2)


class StateCache:
    """State is taken out while in use, and put back only once it is known to be committed."""

    def __init__(self) -> None:
        self._states: LRUCache[int, State] = LRUCache(_BUDGET, getsizeof=_weight)
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._states)

    def take(self, stream_id: int) -> State | None:
        with self._lock:
            return self._states.pop(stream_id, None)

    def put(self, state: State) -> None:
        state.core.forget_closed_batches()  # The batches table remembers them.
        with self._lock:
            self._states[state.record.id] = state


def current(connection: Connection, head: Head, cached: State | None) -> State:
    """The state at `head`: from the cached one, else from the snapshot, else from the start."""
    near = cached and cached.seq >= head.snapshot_seq - CHECKPOINT_EVERY
    if cached and near and _catch_up(connection, cached, head):
        return cached
    query = select(tables.streams).where(tables.streams.c.id == head.stream_id)
    record = StreamRecord(*connection.execute(query).one())
    state = _restored(connection, record)
    if state and _catch_up(connection, state, head):
        return state
    state = State.fresh(record)
    state.rebuilt = head.snapshot_seq > 0
    if _catch_up(connection, state, head):
        return state
    raise AlphaledgerError(
        f"The ledger of stream {record.name!r} is damaged, so it issues no levels. Run "
        "`alphaledger verify` to find the event, and restore a back-up."
    )


def _catch_up(connection: Connection, state: State, head: Head) -> bool:
    for seq, body, stored_hash in events.stored(connection, head.stream_id, state.seq, head.seq):
        if events.chain(state.hash, body) != stored_hash:
            return False
        event = json.loads(body)
        if seq == 1 and event["data"]["settings"] != state.record.settings:
            return False
        events.replay(state.core, event["type"], event["data"])
        state.core.decisions()  # The ledger has these already.
        state.seq, state.hash, state.teams = seq, stored_hash, {}
    return (state.seq, state.hash) == (head.seq, head.hash)


def _checksum(record: StreamRecord, text: str) -> str:
    return events.chain(f"{STATE_FORMAT}:{record.settings_json}", text)


def _restored(connection: Connection, record: StreamRecord) -> State | None:
    query = select(tables.snapshots).where(tables.snapshots.c.stream_id == record.id)
    row = connection.execute(query).first()
    if row is None or row.checksum != _checksum(record, row.state):
        return None
    saved = json.loads(row.state)
    return State(record, Stream.restore(record.settings, saved["core"]), row.seq, saved["hash"])


def snapshot(state: State) -> statements.RowsToWrite:
    state.core.forget_closed_batches()
    state.rebuilt = False
    text = json.dumps({"hash": state.hash, "core": state.core.state()}, separators=(",", ":"))
    saved = _Snapshot(state.record.id, state.seq, _checksum(state.record, text), text)
    return statements.RowsToWrite(
        tables.snapshots, [saved], statements.non_key_columns(tables.snapshots)
    )
