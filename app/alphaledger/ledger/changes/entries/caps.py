"""The terms on which a stream takes starts: its caps, and its archiving."""

from alphaledger.ledger.changes.entries.book import Book


def archive(book: Book, by: str | None) -> None:
    if book.head.archived_at is None:
        book.head.archived_at = book.now
        book.append("archived", by, {})


def cap(book: Book, name: str, running: int | None, per_day: int | None, by: str | None) -> None:
    team = book.team(name)
    if (team.max_running, team.max_starts_per_day) != (running, per_day):
        team.max_running, team.max_starts_per_day = running, per_day
        team.day = team.day or book.now[:10]
        caps = {"team": name, "max_running": running, "max_starts_per_day": per_day}
        book.append("team-capped", by, caps)


def cap_by_default(book: Book, running: int | None, per_day: int | None, by: str | None) -> None:
    head = book.head
    if (head.default_max_running, head.default_max_starts_per_day) != (running, per_day):
        head.default_max_running, head.default_max_starts_per_day = running, per_day
        book.append("default-capped", by, {"max_running": running, "max_starts_per_day": per_day})
