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
    OVERLAP_SECONDS,
    Delivery,
    NewWebhook,
    WebhookInfo,
)
from alphaledger.core.errors import InvalidInput, NotFound, Refused
from alphaledger.core.limits import MAX_NAME, check_text
from alphaledger.core.options import unknown_name
from alphaledger.ledger.access import log
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.access.seals import sealed
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.reads.queries import Standing, find_stream
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.tables import streams
from alphaledger.webhooks import addresses, messages, records
from alphaledger.webhooks.outbox import MOST_PENDING
from alphaledger.webhooks.records import WebhookRecord, deliveries, webhooks

MOST_FOR_A_STREAM = 20
_RETRY_SECONDS = 3600  # For so long, the same registration by the same caller is a retry.
_MOST_OLD_SECRETS = 10
_OFF = (
    "This server sends no webhooks: it runs with --no-webhooks or ALPHALEDGER_SEND_WEBHOOKS=false."
)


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
        self,
        ledger: Ledger,
        allow_private: bool = False,
        resolve: addresses.Resolver | None = None,
        *,
        private_hosts: Sequence[str] = (),
        proxy: str | None = None,
        sending: bool = True,
    ) -> None:
        self._ledger, self.sending = ledger, sending
        resolve = resolve or addresses.look_up
        self.guard = addresses.AddressGuard(allow_private, resolve, private_hosts, proxy)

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
            named = webhooks.c.id == check_text(id, "id")
            its = webhooks.c.stream_id == stream.record.id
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
    ) -> tuple[NewWebhook, bool]:
        """Subscribe to what happens from now on. Also returns False if this was a retry."""
        with self._on_stream(caller, stream):  # Look up no name for a caller who will be refused.
            wanted = json.dumps(_checked_events(events))
            check_text(description or "", "description", MAX_NAME)
        self.guard.check(url)
        with self._on_stream(caller, stream, writing=True) as (connection, found):
            stream_id, now = found.record.id, clock.now()
            # Registrations take turns on a row that no change to the stream locks.
            connection.execute(select(streams.c.id).filter_by(id=stream_id).with_for_update())
            others = records.find_webhooks(connection, webhooks.c.stream_id == stream_id)
            for other in others:
                is_same = (other.url, other.events, other.description) == (url, wanted, description)
                if is_same and _is_just_made_by(connection, other, caller):
                    return self._with_secret(connection, found, other), False
            if len(others) >= MOST_FOR_A_STREAM:
                raise Refused(f"A stream has at most {MOST_FOR_A_STREAM} webhooks. Delete one.")
            webhook = WebhookRecord(
                stream_id=stream_id,
                id=secrets.token_hex(6),
                url=url,
                events=wanted,
                secret=_new_secret(),
                created_at=now,
                description=description,
                read_seq=found.head.seq,
                overdue_at=now,
            )
            connection.execute(webhooks.insert(), asdict(sealed(webhook)))
            host = addresses.parse_url(url).host  # The rest of a URL may be a secret.
            log.record(connection, caller, "webhook.created", webhook.id, stream, host)
            return self._with_secret(connection, found, webhook), True

    def rotate(
        self, caller: Caller, stream: str, id: str, overlap_seconds: int = OVERLAP_SECONDS
    ) -> NewWebhook:
        """Make a new secret. All earlier ones go on signing too, until the overlap ends at most.

        So a call that is sent twice does not end the secret that the receiver still uses.
        """
        with self._on_webhook(caller, stream, id, writing=True) as (connection, found, webhook):
            end = clock.after(clock.now(), overlap_seconds)
            old = {key: min(its, end) for key, its in webhook.overlapping_secrets().items()}
            if overlap_seconds and len(old) >= _MOST_OLD_SECRETS:
                raise Refused(
                    f"{_MOST_OLD_SECRETS} earlier secrets still sign its messages. Wait for their "
                    "overlap to end, or rotate with none."
                )
            kept = json.dumps(old | {webhook.secret: end}) if overlap_seconds else None
            records.update_webhook(connection, webhook, secret=_new_secret(), old_secrets=kept)
            log.record(connection, caller, "webhook.rotated", id, stream)
            return self._with_secret(connection, found, webhook)

    def _with_secret(
        self, connection: Connection, stream: Standing, webhook: WebhookRecord
    ) -> NewWebhook:
        shown, warnings = webhook.shown(connection, stream), [] if self.sending else [_OFF]
        return NewWebhook(**dict(shown), secret=webhook.secret, warnings=warnings)

    def all(self, caller: Caller, stream: str) -> list[WebhookInfo]:
        with self._on_stream(caller, stream) as (connection, found):
            its = records.find_webhooks(connection, webhooks.c.stream_id == found.record.id)
            return [webhook.shown(connection, found) for webhook in its]

    def get(self, caller: Caller, stream: str, id: str) -> WebhookInfo:
        with self._on_webhook(caller, stream, id) as (connection, found, webhook):
            return webhook.shown(connection, found)

    def disable(self, caller: Caller, stream: str, id: str) -> WebhookInfo:
        with self._on_webhook(caller, stream, id, writing=True) as (connection, found, webhook):
            _disable(connection, caller, stream, webhook, "An admin disabled it.")
            return webhook.shown(connection, found)

    def enable(self, caller: Caller, stream: str, id: str) -> WebhookInfo:
        """It goes on from where it stopped."""
        with self._on_webhook(caller, stream, id, writing=True) as (connection, found, webhook):
            if webhook.disabled_at:
                log.record(connection, caller, "webhook.enabled", id, stream)
            cleared = ("disabled_at", "disabled_reason", "failing_since", "last_error")
            records.update_webhook(connection, webhook, **dict.fromkeys(cleared), failed_rounds=0)
            _wake(connection, webhook)
            waiting = (webhook.its_deliveries, deliveries.c.status == "pending")
            records.change_deliveries(connection, *waiting, most=MOST_PENDING, due_at=clock.now())
            return webhook.shown(connection, found)

    def delete(self, caller: Caller, stream: str, id: str) -> WebhookInfo:
        with self._on_webhook(caller, stream, id, writing=True) as (connection, found, webhook):
            shown = webhook.shown(connection, found)
            connection.execute(delete(deliveries).where(webhook.its_deliveries))
            connection.execute(delete(webhooks).where(webhook.row))
            log.record(connection, caller, "webhook.deleted", id, stream)
        return shown

    def test(self, caller: Caller, stream: str, id: str) -> Delivery:
        """Queue a trial message, which is tried once."""
        with self._on_webhook(caller, stream, id, writing=True) as (connection, _, webhook):
            if not self.sending:
                raise Refused(_OFF)
            _wake(connection, webhook)
            [delivery] = records.queue(connection, webhook, [messages.trial(stream)])
        return delivery.shown()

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
                wanted.append(deliveries.c.status == check_text(status, "status"))
            if cursor:
                wanted.append(deliveries.c.number < int(cursor))
            found = records.find_deliveries(connection, *wanted, limit=limit + 1, newest_first=True)
        return Page[Delivery](
            items=[delivery.shown() for delivery in found[:limit]],
            next_cursor=str(found[limit - 1].number) if len(found) > limit else None,
        )

    def redeliver(self, caller: Caller, stream: str, id: str, delivery: str | None = None) -> int:
        """Send one delivery again at once, or the oldest that have failed. Returns how many."""
        wanted: ColumnElement[bool]
        if delivery is None:
            wanted = (deliveries.c.failures > 0) & (deliveries.c.type != messages.TRIAL)
        else:
            wanted = deliveries.c.id == check_text(delivery, "delivery")
        with self._on_webhook(caller, stream, id, writing=True) as (connection, _, webhook):
            _wake(connection, webhook)
            again = {"status": "pending", "failures": 0, "due_at": clock.now()}
            queued = records.change_deliveries(
                connection, webhook.its_deliveries, wanted, most=MOST_PENDING, **again
            )
            if delivery is not None and not queued:
                raise NotFound("The webhook has no such delivery. List them to see the ids.")
        return queued


def disable_after_restore(connection: Connection, caller: Caller, stream: str) -> list[str]:
    """A back-up may hold webhooks that have since been deleted. Returns the ids disabled."""
    its = webhooks.c.stream_id == find_stream(connection, caller, stream).record.id
    active = records.find_webhooks(connection, its, webhooks.c.disabled_at.is_(None), lock=True)
    for webhook in active:
        why = "Its stream was restored. Enable it if it is still wanted."
        _disable(connection, caller, stream, webhook, why)
    return [webhook.id for webhook in active]


def _disable(
    connection: Connection, caller: Caller, stream: str, webhook: WebhookRecord, why: str
) -> None:
    if webhook.disabled_at is None:
        records.update_webhook(connection, webhook, disabled_at=clock.now(), disabled_reason=why)
        log.record(connection, caller, "webhook.disabled", webhook.id, stream, why)


def _new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def _is_just_made_by(connection: Connection, webhook: WebhookRecord, caller: Caller) -> bool:
    """Whether its making, by this caller and lately, is the last thing that was done to it."""
    if clock.seconds_between(webhook.created_at, clock.now()) > _RETRY_SECONDS:
        return False
    latest = log.entries(connection, log.access_log.c.subject == webhook.id, limit=1)
    return [(entry.action, entry.by) for entry in latest] == [("webhook.created", caller.token_id)]


def _wake(connection: Connection, webhook: WebhookRecord) -> None:
    if webhook.disabled_at:
        raise Refused("The webhook is disabled. Enable it first.")
    records.update_webhook(connection, webhook, paused_until=clock.now())
