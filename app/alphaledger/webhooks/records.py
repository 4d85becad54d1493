"""The webhooks' tables, and their sealed rows. Importing this adds them to the metadata."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Index, and_, func, select, tuple_, update

from alphaledger.contract.webhooks import Delivery, WebhookInfo
from alphaledger.ledger.access.seals import is_intact, seal_of
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import clock, statements
from alphaledger.ledger.storage.tables import table_of

_PAGE = 1000
# The columns of a delivery that can change.
_PROGRESS = (
    *("status", "attempts", "failures", "due_at"),
    *("last_attempt_at", "error", "response_status", "seal"),
)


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
    read_seq: int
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
    old_secrets: str | None = None  # A JSON object: when each replaced secret stops signing.

    def overlapping_secrets(self) -> dict[str, str]:
        now = clock.now()
        return {old: end for old, end in json.loads(self.old_secrets or "{}").items() if end > now}

    @property
    def row(self) -> ColumnElement[bool]:
        return and_(webhooks.c.stream_id == self.stream_id, webhooks.c.id == self.id)

    @property
    def its_deliveries(self) -> ColumnElement[bool]:
        return and_(deliveries.c.stream_id == self.stream_id, deliveries.c.webhook_id == self.id)

    def count(self, connection: Connection, *conditions: ColumnElement[bool]) -> int:
        """How many of its deliveries meet the conditions."""
        query = select(func.count()).where(self.its_deliveries, *conditions)
        return connection.execute(query).scalar_one()

    def shown(self, connection: Connection, stream: Standing) -> WebhookInfo:
        health = "failing" if self.failing_since else "active"
        members = asdict(self) | {
            "stream": stream.record.name,
            "events": json.loads(self.events),
            "status": "disabled" if self.disabled_at else health,
            "old_secrets_until": max(self.overlapping_secrets().values(), default=None),
            "behind": max(stream.head.seq - self.read_seq, 0),
            "pending": self.count(connection, deliveries.c.status == "pending"),
            "failed": self.count(connection, deliveries.c.status == "failed"),
        }
        # The model would keep any other member, and the secrets are among those.
        return WebhookInfo.model_validate({key: members[key] for key in WebhookInfo.model_fields})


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
    seal: str = ""

    def shown(self) -> Delivery:
        message = json.loads(self.body)
        members = asdict(self) | {"test_id": None, "experiment_id": None}
        members["experiment_id" if "variant" in message else "test_id"] = message["data"].get("id")
        members |= {"text": message["text"], "next_attempt_at": self.due_at}
        return Delivery.model_validate({key: members[key] for key in Delivery.model_fields})


webhooks = table_of(WebhookRecord, "webhooks", ("id",))
deliveries = table_of(
    DeliveryRecord,
    "deliveries",
    ("webhook_id", "number"),
    Index("deliveries_by_status", "stream_id", "webhook_id", "status", "due_at"),
    Index("deliveries_by_id", "stream_id", "webhook_id", "id"),
)


def set_fields(record: WebhookRecord | DeliveryRecord, **values: Any) -> None:
    """Change a record in memory. A broken seal stays broken."""
    intact = is_intact(record)
    for name, value in values.items():
        setattr(record, name, value)
    if intact:
        record.seal = seal_of(record)


def find_webhooks(
    connection: Connection, *conditions: ColumnElement[bool], lock: bool = False
) -> list[WebhookRecord]:
    query = select(webhooks).where(*conditions).order_by(webhooks.c.created_at, webhooks.c.id)
    rows = connection.execute(query.with_for_update() if lock else query)
    return [WebhookRecord(**row) for row in rows.mappings()]


def update_webhook(connection: Connection, webhook: WebhookRecord, **values: Any) -> None:
    """Change the record and its row. The caller has read the webhook under its lock."""
    set_fields(webhook, **values)
    connection.execute(update(webhooks).where(webhook.row).values(**values, seal=webhook.seal))


def find_deliveries(
    connection: Connection, *conditions: ColumnElement[bool], limit: int, newest_first: bool = False
) -> list[DeliveryRecord]:
    order = deliveries.c.number.desc() if newest_first else deliveries.c.number
    query = select(deliveries).where(*conditions).order_by(order).limit(limit)
    return [DeliveryRecord(**row) for row in connection.execute(query).mappings()]


def store_progress(connection: Connection, amended: Sequence[DeliveryRecord]) -> None:
    statements.write(connection, statements.RowsToWrite(deliveries, amended, _PROGRESS))


def change_deliveries(
    connection: Connection, *conditions: ColumnElement[bool], most: int, **values: Any
) -> int:
    """Change the oldest `most` of one webhook, whose lock the caller holds. Returns how many."""
    count = last = 0
    while found := find_deliveries(
        connection, *conditions, deliveries.c.number > last, limit=min(_PAGE, most - count)
    ):
        for delivery in found:
            set_fields(delivery, **values)
        store_progress(connection, found)
        count, last = count + len(found), found[-1].number
    return count


def queue(
    connection: Connection, webhook: WebhookRecord, messages: Sequence[Message]
) -> list[DeliveryRecord]:
    """The caller holds the webhook's lock."""
    now = clock.now()
    made = [
        DeliveryRecord(webhook.stream_id, webhook.id, number, id, kind, body, now, due_at=now)
        for number, (id, kind, body) in enumerate(messages, webhook.queued + 1)
    ]
    for delivery in made:
        delivery.seal = seal_of(delivery)
    if made:
        statements.write(connection, statements.RowsToWrite(deliveries, made))
        update_webhook(connection, webhook, queued=made[-1].number)
    return made


def _all_deliveries(connection: Connection) -> Iterator[DeliveryRecord]:
    key = deliveries.primary_key.columns
    rest = query = select(deliveries).order_by(*key).limit(_PAGE)
    while rows := connection.execute(rest).mappings().all():
        yield from (DeliveryRecord(**row) for row in rows)
        rest = query.where(tuple_(*key) > tuple(rows[-1][column.name] for column in key))


def broken_seals(connection: Connection) -> list[str]:
    """The ids of the webhooks whose row, or a delivery's, was changed outside this service."""
    edited = [found.id for found in find_webhooks(connection) if not is_intact(found)]
    edited += (each.webhook_id for each in _all_deliveries(connection) if not is_intact(each))
    return list(dict.fromkeys(edited))
