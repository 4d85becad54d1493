"""The background loop of each server process. Processes share the work through the database.

A round is one process's turn at one webhook: it queues new messages, and sends those that are due.
Waiting for a receiver holds no thread, no lock and no database connection.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, suppress
from typing import Any, TypeVar

from alphaledger.core.errors import Unavailable
from alphaledger.ledger.storage.database import Database
from alphaledger.webhooks import outbox, sending
from alphaledger.webhooks.addresses import AddressGuard
from alphaledger.webhooks.metrics import ATTEMPTS
from alphaledger.webhooks.records import DeliveryRecord

T = TypeVar("T")
POLL_SECONDS = 0.5
ROUND_SECONDS = 3.0  # No attempt begins later than this into a round.
TURN_SECONDS = 0.3
SPARE_SECONDS = 2.0  # Of a round's lease, for storing its last attempt.
_FAILURES_IN_A_ROW = 10
_ROUNDS_AT_ONCE = 100
_REST_AFTER_A_FAULT = 30
_log = logging.getLogger("alphaledger")


class Dispatcher:
    def __init__(self, database: Database, guard: AddressGuard, public_url: str = "") -> None:
        self._database, self._guard, self._public_url = database, guard, public_url
        # Separate threads, so that a slow name server holds up neither requests nor the database.
        self._storing = ThreadPoolExecutor(2, "webhook-database")
        self._resolving = ThreadPoolExecutor(8, "webhook-names")
        self._rounds: dict[outbox.DueWebhook, asyncio.Task[None]] = {}
        self._polling: asyncio.Task[None] | None = None

    def start(self) -> None:
        self._polling = asyncio.create_task(self._poll())

    async def stop(self) -> None:
        """Rounds note what they have sent, and hand their webhooks on to other processes."""
        if tasks := [task for task in (self._polling, *self._rounds.values()) if task]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=1)

    async def _in_database(self, work: Callable[..., T], *arguments: Any) -> T:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._storing, work, self._database, *arguments)

    async def _poll(self) -> None:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            try:
                with suppress(Unavailable):  # Requests and /readyz report that.
                    for due in await self._in_database(outbox.find_due, 2 * _ROUNDS_AT_ONCE):
                        if due not in self._rounds and len(self._rounds) < _ROUNDS_AT_ONCE:
                            self._rounds[due] = asyncio.create_task(self._run_rounds(due))
            except Exception:
                _log.exception("Unexpected error in looking for webhooks to send")
                await asyncio.sleep(_REST_AFTER_A_FAULT)

    async def _run_rounds(self, due: outbox.DueWebhook) -> None:
        try:
            with suppress(Unavailable):
                while await self.run_round(due) >= outbox.MADE_AHEAD:  # There is a backlog.
                    pass
        except Exception:
            facts = {"stream": due.stream, "webhook": due.webhook_id}
            _log.exception("Unexpected error in a webhook", extra={"facts": facts})
            await asyncio.sleep(_REST_AFTER_A_FAULT)
        finally:
            del self._rounds[due]

    async def run_round(self, due: outbox.DueWebhook) -> int:
        """Returns how many messages arrived."""
        lease = ROUND_SECONDS + sending.TIMEOUT_SECONDS + SPARE_SECONDS
        taken = await self._in_database(outbox.begin_round, due, lease, self._public_url)
        if taken is None:
            return 0
        tried: outbox.Tried = []
        try:
            async with aclosing(sending.Sender(taken.webhook, self._guard, self._resolving)) as to:
                await _send(to, taken, tried)
        finally:
            disabled = await self._in_database(outbox.end_round, taken.webhook, tried)
        # A URL may be a secret, as a chat tool's is, so none is logged.
        errors = [attempt.error for _, attempt in tried if attempt.error]
        facts = {"stream": due.stream, "webhook": due.webhook_id, "failed": len(errors)}
        if disabled:
            said = f"A webhook was disabled, and sends nothing until it is enabled. {disabled}"
            _log.error(said, extra={"facts": facts})
        elif errors:
            _log.warning(f"A webhook failed. {errors[-1]}", extra={"facts": facts})
        return len(tried) - len(errors)


async def _send(sender: sending.Sender, taken: outbox.Round, tried: outbox.Tried) -> None:
    """Each message waits up to TURN_SECONDS for the answer to the one before.

    So a prompt receiver gets them in order, and one message that hangs delays the rest little.
    """
    ends, failures = time.monotonic() + ROUND_SECONDS, 0

    async def send(delivery: DeliveryRecord) -> None:
        nonlocal ends, failures
        attempt = await sender.send(delivery)
        outbox.record_attempt(delivery, attempt)
        tried.append((delivery, attempt))
        ATTEMPTS.labels("failed" if attempt.error else "delivered").inc()
        failures = failures + 1 if attempt.error else 0
        if attempt.status is None:  # No answer at all: the next message would fare no better.
            failures = _FAILURES_IN_A_ROW
        if attempt.status in (410, 429) or attempt.retry_after:
            ends = 0

    async with asyncio.TaskGroup() as under_way:
        for queue in taken.queues:
            failures = 0
            for delivery in queue:
                if time.monotonic() > ends or failures >= _FAILURES_IN_A_ROW:
                    break
                await asyncio.wait([under_way.create_task(send(delivery))], timeout=TURN_SECONDS)
