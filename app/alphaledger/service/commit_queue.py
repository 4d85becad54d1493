"""Group commit: calls that arrive during one commit share the next, whatever their streams.

A stream that is locked, or slow, gets a transaction of its own, so it stalls no other. A waiting
call holds no thread, and is answered at its deadline whatever the threads are doing.
"""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

from starlette.concurrency import run_in_threadpool

from alphaledger.ledger.changes.group_commit import SkipReason, run_shared
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.changes.operations import Operation
from alphaledger.ledger.changes.stream_calls import Group
from alphaledger.ledger.storage import deadlines, migrations

T = TypeVar("T")
_Waiting = tuple[Operation[Any], asyncio.Future[Any]]  # A call, and where its answer goes.
_MOST_CALLS, _MOST_STREAMS = 32, 64  # Calls per stream, and streams per commit.
_BULKY = 100  # A stream whose calls name more tests than this commits alone.
_OVERTAKE_AFTER = 0.25  # Seconds. The next shared commit waits no longer for the last.
# Streams that commit alone may wait long, so they never get all of the threads.
_THREADS = 16
_THREADS_FOR_LONE_COMMITS = {SkipReason.LOCKED: 7, SkipReason.UNREADY: 6}


class CommitQueue:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        # A stream has a queue while it waits for a commit (it is then in `_ready`), or is in one.
        self._queues: dict[int, list[_Waiting]] = {}
        self._ready: dict[int, None] = {}
        self._shared_turn: object | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        # Not the routes' threads, so that neither can starve the other.
        self._threads = ThreadPoolExecutor(_THREADS, "commit")
        self._threads_for_alone = {
            why: asyncio.Semaphore(count) for why, count in _THREADS_FOR_LONE_COMMITS.items()
        }
        self._probes: list[asyncio.Future[None]] = []

    async def submit_by_name(self, name: str, call: Operation[T]) -> T:
        stream_id = self._ledger.recall_id(call.caller, name)
        if stream_id is None:
            stream_id = await run_in_threadpool(self._ledger.stream_id, call.caller, name)
        return await self.submit(stream_id, call)

    async def submit(self, stream_id: int, call: Operation[T]) -> T:
        """The call's result, once it is durable."""
        seconds = deadlines.seconds_left()
        result: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        if stream_id not in self._queues:
            self._queues[stream_id], self._ready[stream_id] = [], None
            self._start_shared_commit()
        self._queues[stream_id].append((call, result))
        return await _in_time(result, seconds)

    async def probe(self) -> None:
        """Raise unless a change could be committed. Those who ask at once share an answer."""
        seconds, result = deadlines.seconds_left(), asyncio.get_running_loop().create_future()
        self._probes.append(result)
        if len(self._probes) == 1:
            self._spawn(self._probe())
        await _in_time(result, seconds)

    async def _probe(self) -> None:
        while asked := self._probes[:]:
            outcome = None
            try:
                await self._in_thread(migrations.check_ready, self._ledger.database, True)
            except Exception as error:
                outcome = error
            del self._probes[: len(asked)]
            for result in asked:
                _settle(result, outcome)

    def _start_shared_commit(self) -> None:
        if self._ready and self._shared_turn is None:
            self._shared_turn = turn = object()
            self._spawn(self._commit_shared(turn))

    def _let_next_commit_start(self, turn: object) -> None:
        if self._shared_turn is turn:
            self._shared_turn = None
            self._start_shared_commit()

    async def _commit_shared(self, turn: object) -> None:
        taken, groups = {}, {}
        for stream_id in list(islice(self._ready, _MOST_STREAMS)):
            del self._ready[stream_id]
            queue = self._queues[stream_id]
            waiting, queue[:] = queue[:_MOST_CALLS], queue[_MOST_CALLS:]
            group = _group(waiting)
            if len(group.keys) + len(group.numbers) > _BULKY:
                self._spawn(self._commit_alone(stream_id, waiting, SkipReason.UNREADY))
            else:
                taken[stream_id], groups[stream_id] = waiting, group
        timer = asyncio.get_running_loop().call_later(
            _OVERTAKE_AFTER, self._let_next_commit_start, turn
        )
        try:
            outcomes = await self._in_thread(run_shared, self._ledger, groups) if groups else {}
        except Exception as error:
            outcomes = {stream_id: [error] * len(waiting) for stream_id, waiting in taken.items()}
        timer.cancel()
        for stream_id, outcome in outcomes.items():
            if isinstance(outcome, SkipReason):
                self._spawn(self._commit_alone(stream_id, taken[stream_id], outcome))
            else:
                self._answer(stream_id, taken[stream_id], outcome)
        self._let_next_commit_start(turn)

    async def _commit_alone(self, stream_id: int, waiting: list[_Waiting], why: SkipReason) -> None:
        async with self._threads_for_alone[why]:
            waiting, outcomes = [(c, result) for c, result in waiting if not result.done()], []
            try:
                if waiting:
                    run = self._ledger.run_group
                    outcomes = await self._in_thread(run, stream_id, _group(waiting))
            except Exception as error:
                outcomes = [error] * len(waiting)
        self._answer(stream_id, waiting, outcomes)

    def _answer(self, stream_id: int, waiting: list[_Waiting], outcomes: list[Any]) -> None:
        for (_, result), outcome in zip(waiting, outcomes, strict=True):
            _settle(result, outcome)
        queue = self._queues[stream_id]
        queue[:] = [(call, result) for call, result in queue if not result.done()]
        if queue:
            self._ready[stream_id] = None
            self._start_shared_commit()
        else:
            del self._queues[stream_id]

    def _in_thread(self, work: Callable[..., T], *arguments: Any) -> asyncio.Future[T]:
        def bounded() -> T:
            # Rebuilding a stream's state may outlast the callers. It goes on, for their retries.
            with deadlines.long_work():
                return work(*arguments)

        return asyncio.get_running_loop().run_in_executor(self._threads, bounded)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)


def _group(waiting: list[_Waiting]) -> Group:
    results = {id(call): result for call, result in waiting}
    return Group([call for call, _ in waiting], lambda call: not results[id(call)].done())


async def _in_time(result: asyncio.Future[T], seconds: float) -> T:
    seconds += deadlines.GRACE / 2  # The transaction's own error, if it comes, says more.
    timer = result.get_loop().call_later(seconds, lambda: _settle(result, deadlines.too_late()))
    try:
        return await result
    finally:
        timer.cancel()


def _settle(result: asyncio.Future[Any], outcome: Any) -> None:
    if not result.done():
        (result.set_exception if isinstance(outcome, Exception) else result.set_result)(outcome)
