"""Group commit: calls that arrive while their stream is busy share its next transaction.

A waiting call holds no thread, so one slow stream cannot starve the others.
"""

import asyncio
from typing import Any, TypeVar

from starlette.concurrency import run_in_threadpool

from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.changes.operations import Call

T = TypeVar("T")
_Waiting = tuple[Call[Any], asyncio.Future[Any]]
# Bulk calls name 1,000 tests each, and SQLite takes 32,766 values in a query.
_MOST_IN_A_GROUP = 32


class Commits:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._queues: dict[int, list[_Waiting]] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def on_named(self, name: str, call: Call[T]) -> T:
        stream_id = self._ledger.recall_id(call.caller, name)
        if stream_id is None:
            stream_id = await run_in_threadpool(self._ledger.stream_id, call.caller, name)
        return await self.on(stream_id, call)

    async def on(self, stream_id: int, call: Call[T]) -> T:
        """The call's result, once it is durable."""
        result: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        if stream_id not in self._queues:
            self._queues[stream_id] = []
            task = asyncio.create_task(self._drain(stream_id))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._queues[stream_id].append((call, result))
        return await result

    async def _drain(self, stream_id: int) -> None:
        queue = self._queues[stream_id]
        while queue:
            group, queue[:] = queue[:_MOST_IN_A_GROUP], queue[_MOST_IN_A_GROUP:]
            calls = [call for call, _ in group]
            try:
                outcomes = await run_in_threadpool(self._ledger.run_together, stream_id, calls)
            except Exception as error:
                outcomes = [error] * len(group)
            for (_, result), outcome in zip(group, outcomes, strict=True):
                if result.cancelled():
                    continue
                if isinstance(outcome, Exception):
                    result.set_exception(outcome)
                else:
                    result.set_result(outcome)
        del self._queues[stream_id]
