"""Which of a stream's pages its tabs offer. Those for something unused stay hidden."""

from sqlalchemy import select

from alphaledger.ledger.reads import queries
from alphaledger.service.context import Context
from alphaledger.webhooks.tables import webhooks


def tabs_of(context: Context, stream: queries.Standing, current: str) -> list[str]:
    """The last part of each page's address. The Budget page links to those that are hidden."""
    head = stream.head
    has_caps = (head.default_max_running, head.default_max_starts_per_day) != (None, None)
    hooks = select(webhooks.c.id).where(webhooks.c.stream_id == stream.record.id)
    with context.ledger.database.read() as connection:
        is_used = {
            "": True,
            "report": True,
            "budget": True,
            "teams": has_caps or queries.list_teams(connection, stream, after="", limit=1),
            "datasets": queries.list_datasets(connection, stream, limit=1),
            "audit": True,
            "webhooks": context.caller.has("admin") and connection.scalar(hooks.limit(1)),
        }
    return [tab for tab, used in is_used.items() if used or tab == current]
