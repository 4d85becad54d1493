"""What admins do with webhooks, for the API and the dashboard alike. None of it sends anything."""

import base64
import json
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict

from sqlalchemy import ColumnElement, Connection, delete, select

from alphaledger.contract import Page
from alphaledger.contract.webhooks import (
    DEFAULT_EVENTS,
    EVENTS,
    Delivery,
    NewWebhook,
    WebhookInfo,
)
from alphaledger.core.errors import InvalidInput, NotFound, Refused
from alphaledger.core.limits import MAX_NAME, check_text
from alphaledger.core.options import unknown_name
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.reads.queries import Standing, find_stream
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.tables import streams
from alphaledger.webhooks import addresses, messages, records, tables, views
from alphaledger.webhooks.outbox import MOST_PENDING
from alphaledger.webhooks.records import WebhookRecord

MOST_FOR_A_STREAM = 20


def _checked_events(events: Sequence[str] | None) -> list[str]:
    if events is None:
        return list(DEFAULT_EVENTS)
    if not events:
        raise InvalidInput(f"events needs one or more of {', '.join(EVENTS)}.", field="events")
    for name in events:
        if name not in EVENTS:
            raise InvalidInput(unknown_name("event", name, EVENTS).detail, field="events")
    return list(dict.fromkeys(events))


class Webhooks:
    def __init__(
        self, ledger: Ledger, allow_private: bool = False, resolve: addresses.Resolver | None = None
    ) -> None:
        self._ledger = ledger
        self.guard = addresses.AddressGuard(allow_private, resolve or addresses.look_up)

    @contextmanager
    def _on_stream(
        self, caller: Caller, name: str, writing: bool = False
    ) -> Iterator[tuple[Connection, Standing]]:
        caller.require("admin")
        database = self._ledger.database
        with database.write() if writing else database.read() as connection:
            self._ledger.tokens.confirm(connection, caller)
            yield connection, find_stream(connection, caller, name)

    @contextmanager
    def _on_webhook(
        self, caller: Caller, name: str, id: str, writing: bool = False
    ) -> Iterator[tuple[Connection, Standing, WebhookRecord]]:
        with self._on_stream(caller, name, writing) as (connection, stream):
            named = tables.webhooks.c.id == check_text(id, "id")
            its = tables.webhooks.c.stream_id == stream.record.id
            if not (found := records.find_webhooks(connection, its, named, lock=writing)):
                raise NotFound("The stream has no webhook with this id. List them to see the ids.")
            yield connection, stream, found[0]

    def create(
        self,
        caller: Caller,
        stream: str,
        url: str,
        events: Sequence[str] | None = None,
        description: str | None = None,
    ) -> NewWebhook:
        """Subscribe to what happens from now on. No later answer holds the secret."""
        with self._on_stream(caller, stream):  # Look up no name for a caller who will be refused.
            wanted = _checked_events(events)
            check_text(description or "", "description", MAX_NAME)
        self.guard.check(url)
        with self._on_stream(caller, stream, writing=True) as (connection, found):
            stream_id, now = found.record.id, clock.now()
            # Registrations take turns on a row that no change to the stream locks.
            connection.execute(select(streams.c.id).filter_by(id=stream_id).with_for_update())
            others = records.find_webhooks(connection, tables.webhooks.c.stream_id == stream_id)
            if len(others) >= MOST_FOR_A_STREAM:
                raise Refused(f"A stream has at most {MOST_FOR_A_STREAM} webhooks. Delete one.")
            webhook = WebhookRecord(
                stream_id=stream_id,
                id=secrets.token_hex(6),
                url=url,
                events=json.dumps(wanted),
                secret="whsec_" + base64.b64encode(secrets.token_bytes(32)).decode(),
                created_at=now,
                description=description,
                seq=found.head.seq,
                overdue_at=now,
            )
            webhook.seal = records.right_seal(webhook)
            connection.execute(tables.webhooks.insert(), asdict(webhook))
            shown = views.webhook(connection, found, webhook)
        return NewWebhook(**dict(shown), secret=webhook.secret)

    def all(self, caller: Caller, stream: str) -> list[WebhookInfo]:
        with self._on_stream(caller, stream) as (connection, found):
            its = records.find_webhooks(connection, tables.webhooks.c.stream_id == found.record.id)
            return [views.webhook(connection, found, webhook) for webhook in its]

    def get(self, caller: Caller, stream: str, id: str) -> WebhookInfo:
        with self._on_webhook(caller, stream, id) as found:
            return views.webhook(*found)

    def disable(self, caller: Caller, stream: str, id: str) -> WebhookInfo:
        with self._on_webhook(caller, stream, id, writing=True) as (connection, found, webhook):
            if webhook.disabled_at is None:
                why = "An admin disabled it."
                records.change(connection, webhook, disabled_at=clock.now(), disabled_reason=why)
            return views.webhook(connection, found, webhook)

    def enable(self, caller: Caller, stream: str, id: str) -> WebhookInfo:
        """It goes on from where it stopped."""
        with self._on_webhook(caller, stream, id, writing=True) as (connection, found, webhook):
            cleared = ("disabled_at", "disabled_reason", "failing_since", "last_error")
            records.change(connection, webhook, **dict.fromkeys(cleared), failed_rounds=0)
            _wake(connection, webhook)
            waiting = (webhook.its_deliveries, tables.deliveries.c.status == "pending")
            records.change_deliveries(connection, *waiting, most=MOST_PENDING, due_at=clock.now())
            return views.webhook(connection, found, webhook)

    def delete(self, caller: Caller, stream: str, id: str) -> WebhookInfo:
        with self._on_webhook(caller, stream, id, writing=True) as (connection, found, webhook):
            shown = views.webhook(connection, found, webhook)
            connection.execute(delete(tables.deliveries).where(webhook.its_deliveries))
            connection.execute(delete(tables.webhooks).where(webhook.row))
        return shown

    def test(self, caller: Caller, stream: str, id: str) -> Delivery:
        """Queue a trial message, which is tried once."""
        with self._on_webhook(caller, stream, id, writing=True) as (connection, _, webhook):
            _wake(connection, webhook)
            [delivery] = records.queue(connection, webhook, [messages.trial(stream)])
        return views.delivery(delivery)

    def deliveries(
        self,
        caller: Caller,
        stream: str,
        id: str,
        status: str | None = None,
        cursor: str | None = None,
        limit: int = 100,
    ) -> Page[Delivery]:
        """Newest first."""
        if cursor and not (cursor.isdecimal() and len(cursor) < 16):
            raise InvalidInput("cursor must be an earlier page's next_cursor.", field="cursor")
        with self._on_webhook(caller, stream, id) as (connection, _, webhook):
            wanted = [webhook.its_deliveries]
            if status:
                wanted.append(tables.deliveries.c.status == check_text(status, "status"))
            if cursor:
                wanted.append(tables.deliveries.c.number < int(cursor))
            found = records.find_deliveries(connection, *wanted, limit=limit + 1, newest_first=True)
        return Page[Delivery](
            items=[views.delivery(delivery) for delivery in found[:limit]],
            next_cursor=str(found[limit - 1].number) if len(found) > limit else None,
        )

    def redeliver(self, caller: Caller, stream: str, id: str, delivery: str | None = None) -> int:
        """Send one delivery again at once, or the oldest that have failed. Returns how many."""
        column = tables.deliveries.c
        wanted: ColumnElement[bool]
        if delivery is None:
            wanted = (column.failures > 0) & (column.type != messages.TRIAL)
        else:
            wanted = column.id == check_text(delivery, "delivery")
        with self._on_webhook(caller, stream, id, writing=True) as (connection, _, webhook):
            _wake(connection, webhook)
            again = {"status": "pending", "failures": 0, "due_at": clock.now()}
            queued = records.change_deliveries(
                connection, webhook.its_deliveries, wanted, most=MOST_PENDING, **again
            )
            if delivery is not None and not queued:
                raise NotFound("The webhook has no such delivery. List them to see the ids.")
        return queued


def _wake(connection: Connection, webhook: WebhookRecord) -> None:
    if webhook.disabled_at:
        raise Refused("The webhook is disabled. Enable it first.")
    records.change(connection, webhook, paused_until=clock.now())
