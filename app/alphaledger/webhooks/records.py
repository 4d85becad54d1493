"""The rows of the webhooks' tables as Python objects."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, func, select, update

from alphaledger.ledger.storage import clock
from alphaledger.webhooks.tables import deliveries, webhooks


class Message(NamedTuple):
    id: str
    type: str
    body: str


@dataclass(slots=True)
class WebhookRecord:
    stream_id: int
    id: str
    url: str
    events: str  # A JSON list.
    secret: str
    created_at: str
    description: str | None
    # How far it has read: the ledger, and the running tests in the order of their deadlines.
    seq: int
    overdue_at: str
    overdue_number: int = 0
    seal: str = ""
    queued: int = 0  # Deliveries ever made, which numbers them.
    rounds: int = 0
    busy_until: str = ""  # Until then, one process has it for a round.
    failed_rounds: int = 0  # In a row.
    paused_until: str | None = None
    failing_since: str | None = None
    last_error: str | None = None
    disabled_at: str | None = None
    disabled_reason: str | None = None

    @property
    def row(self) -> ColumnElement[bool]:
        return and_(webhooks.c.stream_id == self.stream_id, webhooks.c.id == self.id)

    @property
    def its_deliveries(self) -> ColumnElement[bool]:
        return and_(deliveries.c.stream_id == self.stream_id, deliveries.c.webhook_id == self.id)

    def right_seal(self) -> str:
        """Webhooks are in no ledger, so each row carries a hash of what was registered."""
        facts = [self.stream_id, self.id, self.url, self.events, self.secret]
        facts += [self.created_at, self.description]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


@dataclass(slots=True)
class DeliveryRecord:
    stream_id: int
    webhook_id: str
    number: int
    id: str
    type: str
    body: str
    created_at: str
    due_at: str | None
    status: str = "pending"
    attempts: int = 0
    failures: int = 0  # Since it was last queued.
    last_attempt_at: str | None = None
    error: str | None = None
    response_status: int | None = None


def find_webhooks(
    connection: Connection, *conditions: ColumnElement[bool], lock: bool = False
) -> list[WebhookRecord]:
    query = select(webhooks).where(*conditions).order_by(webhooks.c.created_at, webhooks.c.id)
    rows = connection.execute(query.with_for_update() if lock else query)
    return [WebhookRecord(**row) for row in rows.mappings()]


def change(connection: Connection, webhook: WebhookRecord, **values: Any) -> None:
    connection.execute(update(webhooks).where(webhook.row).values(values))
    for name, value in values.items():
        setattr(webhook, name, value)


def find_deliveries(
    connection: Connection, *conditions: ColumnElement[bool], limit: int, newest_first: bool = False
) -> list[DeliveryRecord]:
    order = deliveries.c.number.desc() if newest_first else deliveries.c.number
    query = select(deliveries).where(*conditions).order_by(order).limit(limit)
    return [DeliveryRecord(**row) for row in connection.execute(query).mappings()]


def count_deliveries(connection: Connection, *conditions: ColumnElement[bool]) -> int:
    return connection.execute(select(func.count()).where(*conditions)).scalar_one()


def queue(
    connection: Connection, webhook: WebhookRecord, messages: Sequence[Message]
) -> list[DeliveryRecord]:
    """The caller holds the webhook's lock."""
    now = clock.now()
    made = [
        DeliveryRecord(webhook.stream_id, webhook.id, number, *message, now, now)
        for number, message in enumerate(messages, webhook.queued + 1)
    ]
    if made:
        connection.execute(deliveries.insert(), [asdict(delivery) for delivery in made])
        change(connection, webhook, queued=made[-1].number)
    return made


def broken_seals(connection: Connection) -> list[str]:
    """The ids of the webhooks whose registration was changed outside this service."""
    return [found.id for found in find_webhooks(connection) if found.seal != found.right_seal()]
