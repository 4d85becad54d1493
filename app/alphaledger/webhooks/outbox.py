"""A round's work in the database: taking a webhook and its due messages, and noting what happened.

The ledger is the queue. Only a few messages are made ahead of their first attempt, so a receiver
that is down costs next to nothing. A message is stored before it is sent and marked after, so a
crash can repeat one, but never lose one.
"""

import random
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, exists, or_, select

from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.reads.queries import find_stream
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.tables import heads, streams, tests
from alphaledger.webhooks import feed, messages, records
from alphaledger.webhooks.records import DeliveryRecord, WebhookRecord, deliveries, webhooks
from alphaledger.webhooks.sending import Attempt

_HOUR = 3600
# The seconds before each further attempt: some 76 hours in all.
RETRY_AFTER = (1, 2, 4, 8, 15, 30, 60, 300, 1800, *(h * _HOUR for h in (2, 5, 10, 14, 20, 24)))
_LONGEST_PAUSE = 30
_GIVE_UP_SECONDS = 72 * _HOUR
MADE_AHEAD = 100
_DELIVERED_KEPT = 10_000
_FAILED_KEPT_SECONDS = 30 * 24 * _HOUR  # From the last attempt.
# A webhook with this many messages to retry makes no more, and the ledger keeps the rest for it.
MOST_PENDING = 10_000
_PENDING = deliveries.c.status == "pending"

Tried = list[tuple[DeliveryRecord, Attempt]]


class DueWebhook(NamedTuple):
    stream: str
    stream_id: int
    webhook_id: str


class Round(NamedTuple):
    """Trials, retries and first attempts each have a queue, and failures stop only their own."""

    webhook: WebhookRecord
    queues: Sequence[Sequence[DeliveryRecord]]


def _is_free(now: str) -> Any:
    unpaused = or_(webhooks.c.paused_until.is_(None), webhooks.c.paused_until <= now)
    return webhooks.c.disabled_at.is_(None) & (webhooks.c.busy_until <= now) & unpaused


def find_due(database: Database, limit: int) -> list[DueWebhook]:
    """The webhooks that have something to do, with the longest unattended first."""
    now, hook = clock.now(), webhooks.c
    its = (deliveries.c.stream_id == hook.stream_id, deliveries.c.webhook_id == hook.id)
    late = feed.newly_overdue(hook.stream_id, hook, now)
    has_work = or_(
        hook.read_seq < heads.c.seq,
        exists().where(*its, _PENDING, deliveries.c.due_at <= now),
        hook.events.contains('"test.overdue"') & exists(select(tests.c.number).where(late)),
    )
    query = select(streams.c.name, hook.stream_id, hook.id).where(
        streams.c.id == hook.stream_id, heads.c.stream_id == hook.stream_id, _is_free(now), has_work
    )
    with database.read() as connection:
        rows = connection.execute(query.order_by(hook.busy_until).limit(limit))
        return [DueWebhook(*row) for row in rows]


def begin_round(
    database: Database, due: DueWebhook, lease: float, public_url: str = ""
) -> Round | None:
    """Queue what is new, and keep the webhook for `lease` seconds. None if there is no sending."""
    named = (webhooks.c.stream_id == due.stream_id, webhooks.c.id == due.webhook_id)
    with database.read() as connection:  # The reading and wording hold no lock.
        if not (found := records.find_webhooks(connection, *named, _is_free(clock.now()))):
            return None
        [seen], stream = found, find_stream(connection, OWNER, due.stream)
        waiting = partial(seen.count, connection, _PENDING)
        room = min(MADE_AHEAD - waiting(deliveries.c.failures == 0), MOST_PENDING - waiting())
        news, position = feed.read(connection, stream, seen, room)
        made = [messages.about(item, seen.id, stream.record, public_url) for item in news]
    with database.write() as connection:
        unchanged = (webhooks.c.rounds == seen.rounds, _is_free(clock.now()))
        if not (found := records.find_webhooks(connection, *named, *unchanged, lock=True)):
            return None
        [webhook] = found
        records.queue(connection, webhook, made)
        queues = _due_deliveries(connection, webhook)
        busy_until = clock.after(clock.now(), lease if any(queues) else 0)
        taken = {"rounds": seen.rounds + 1, "busy_until": busy_until, "paused_until": None}
        records.update_webhook(connection, webhook, **position._asdict(), **taken)
    return Round(webhook, queues) if any(queues) else None


def _due_deliveries(connection: Connection, webhook: WebhookRecord) -> list[list[DeliveryRecord]]:
    due = (webhook.its_deliveries, _PENDING, deliveries.c.due_at <= clock.now())
    is_trial, is_retry = deliveries.c.type == messages.TRIAL, deliveries.c.failures > 0
    return [
        records.find_deliveries(connection, *due, kind, limit=MADE_AHEAD)
        for kind in (is_trial, is_retry, ~is_retry & ~is_trial)
    ]


def record_attempt(delivery: DeliveryRecord, attempt: Attempt) -> None:
    """Bring the record up to date, for `end_round` to store."""
    now, status, due_at = clock.now(), "pending", None
    failures = 0 if attempt.error is None else delivery.failures + 1
    if attempt.error is None:
        status = "delivered"
    elif failures > len(RETRY_AFTER) or delivery.type == messages.TRIAL:
        status = "failed"
    else:
        due_at = clock.after(now, RETRY_AFTER[failures - 1] * random.uniform(1, 1.1))
    records.set_fields(
        delivery,
        status=status,
        attempts=delivery.attempts + 1,
        failures=failures,
        due_at=due_at,
        last_attempt_at=now,
        error=attempt.error,
        response_status=attempt.status,
    )


def end_round(database: Database, taken: WebhookRecord, tried: Tried) -> str | None:
    """Store the attempts, and free the webhook. Returns the reason, if they have disabled it."""
    health: dict[str, Any] = {}
    with database.write() as connection:
        still_ours = webhooks.c.rounds == taken.rounds
        for webhook in records.find_webhooks(connection, taken.row, still_ours, lock=True):
            records.store_progress(connection, [delivery for delivery, _ in tried])
            _prune(connection, webhook)
            health = _health(webhook, tried) if tried else {}
            records.update_webhook(connection, webhook, busy_until=clock.now(), **health)
    return health.get("disabled_reason")


def _prune(connection: Connection, webhook: WebhookRecord) -> None:
    """A pending message is never deleted, and a failed one only long after it could be noticed."""
    column, long_ago = deliveries.c, clock.after(clock.now(), -_FAILED_KEPT_SECONDS)
    for old in (
        (column.status == "delivered", column.number <= webhook.queued - _DELIVERED_KEPT),
        (column.status == "failed", column.last_attempt_at < long_ago),
    ):
        # No such row has a due_at. Saying so lets the database use the whole index.
        unqueued = (webhook.its_deliveries, column.due_at.is_(None))
        connection.execute(delete(deliveries).where(*unqueued, *old))


def _health(webhook: WebhookRecord, tried: Tried) -> dict[str, Any]:
    attempts = [attempt for _, attempt in tried]
    # Days of failure count from the oldest message tried. `failing_since` alone could date from a
    # failed trial message, with no attempt since.
    waiting_since = min(delivery.created_at for delivery, _ in tried)
    now, last = clock.now(), attempts[-1]
    if any(attempt.error is None for attempt in attempts):
        failed_rounds, since, pause = 0, None, 0
    else:
        failed_rounds, since = webhook.failed_rounds + 1, webhook.failing_since or now
        pause = min(2 ** min(webhook.failed_rounds, 16), _LONGEST_PAUSE)
    pause = max(pause, *(min(attempt.retry_after, _HOUR) for attempt in attempts))
    health = {
        "failed_rounds": failed_rounds,
        "failing_since": since,
        "last_error": last.error,
        # `begin_round` cleared this. If it is set, an admin has since asked for an attempt at once.
        "paused_until": webhook.paused_until or clock.after(now, pause),
    }
    reason = None
    if any(attempt.status == 410 for attempt in attempts):
        reason = "The receiver answered 410 Gone."
    elif since and clock.seconds_between(max(since, waiting_since), now) > _GIVE_UP_SECONDS:
        reason = "Every attempt failed for three days."
    if reason and not webhook.disabled_at:
        health |= {"disabled_at": now, "disabled_reason": reason}
    return health
