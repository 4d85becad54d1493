"""Recognising a database as ours, bringing it to this release's schema, and seeing it is ready."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from psycopg.errors import InsufficientPrivilege, InvalidSchemaName, LockNotAvailable
from sqlalchemy import Connection, inspect

from alphaledger.core.errors import InvalidInput, Refused, Unavailable
from alphaledger.ledger.storage import deadlines, statements, tables
from alphaledger.ledger.storage.database import DRIVER_ERRORS, Database, cause_of

_PACKAGE = Path(__file__).parents[2]
_ADVISORY_LOCK = 0x616C706861  # "alpha"
# Many programs number their revisions as we do. Every schema of ours has these tables.
_OURS = {"streams", "heads", "events", "tests", "batches", "teams", "snapshots"}
_TURN_WAIT = 600  # Seconds, for another process's migration.
_READ_REVISION = "SELECT version_num FROM alembic_version"
# This changes nothing, yet its commit must reach the disk, and any synchronous standby.
_REWRITE_REVISION = "UPDATE alembic_version SET version_num = version_num RETURNING version_num"
_UNHURRIED = f"""
    SET LOCAL lock_timeout = '{_TURN_WAIT}s';
    SET LOCAL statement_timeout = 0;
    SET LOCAL idle_in_transaction_session_timeout = '{_TURN_WAIT}s';
    SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})
"""


def _scripts() -> Path:
    """A wheel carries them inside the package. A checkout has them at its top."""
    packed = _PACKAGE / "_migrations"
    return packed if packed.is_dir() else _PACKAGE.parents[1] / "migrations"


@cache
def revisions() -> list[str]:
    """Every schema that this release knows, the newest first. A script's name begins with its."""
    names = (script.name for script in (_scripts() / "versions").glob("[0-9]*.py"))
    return sorted((name.partition("_")[0] for name in names), reverse=True)


def revision_of(connection: Connection) -> str | None:
    """The database's schema, or None if it has none yet. Another program's is refused."""
    names, stamps = set(inspect(connection).get_table_names()), []
    if "alembic_version" in names:
        stamps = list(connection.exec_driver_sql("SELECT * FROM alembic_version").scalars())
    if not stamps:
        if clash := sorted(names & set(tables.metadata.tables)):
            raise Refused(
                f"The database has another program's table {clash[0]!r}. Use an empty database."
            )
        return None
    if stamps[0] not in revisions():
        raise Refused(
            f"The database has schema {stamps[0]!r}, from a newer release of alphaledger or from "
            "another program. Upgrade alphaledger; the database was not changed."
        )
    if missing := sorted(_OURS - names):
        raise Refused(
            f"The database has no table {missing[0]!r}, so it is another program's, or damaged. "
            "Use an empty database, or restore a back-up."
        )
    return str(stamps[0])


def _check_encoding(connection: Connection) -> None:
    encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
    if encoding != "UTF8":
        raise Refused(
            f"The database's encoding is {encoding}, which cannot hold every name. Use one made "
            "with ENCODING 'UTF8'; `alphaledger move` copies a ledger into it."
        )


def stored_revision(database: Database) -> str | None:
    with deadlines.long_work(), database.read() as connection:
        if not database.is_sqlite:
            _check_encoding(connection)
        return revision_of(connection)


def not_migrated(database: Database, revision: str | None) -> Refused:
    has = "an older release's schema" if revision else "no tables yet"
    return Refused(
        f"{database.place} has {has}, and was not changed. Run `alphaledger migrate` first."
    )


def migrate(database: Database) -> None:
    """Upgrade in one transaction. Replicas that start together take turns."""
    until = time.monotonic() + _TURN_WAIT
    while True:
        try:
            _upgrade(database)
            return
        except Unavailable as error:  # SQLite has no lock that one can wait for at length.
            if "database is locked" not in error.detail or time.monotonic() > until:
                raise


def _upgrade(database: Database) -> None:
    from alembic import command, config  # It is slow to load, and seldom needed.

    with deadlines.long_work(math.inf), database.write() as connection:
        if not database.is_sqlite:
            connection.exec_driver_sql(_UNHURRIED)
        if revision_of(connection) != revisions()[0]:
            settings = config.Config(attributes={"connection": connection})
            settings.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
            command.upgrade(settings, "head")


@contextmanager
def closing_on_failure(database: Database) -> Iterator[None]:
    """If the block fails, close the database, and say why in a sentence that holds no password."""
    try:
        yield
    except (Unavailable, *DRIVER_ERRORS) as error:
        database.close()
        cause = (error.__cause__ or error) if isinstance(error, Unavailable) else cause_of(error)
        why = str(cause).strip().partition("\n")[0].partition(" Send the same")[0].rstrip(".")
        if isinstance(cause, (InsufficientPrivilege, InvalidSchemaName)):
            why += "; its user must own the tables, and have CREATE on their schema"
        elif isinstance(cause, LockNotAvailable):
            why = "another session holds a lock on its tables"
        raise Unavailable(f"Cannot open the database {database.place}: {why}.") from error
    except BaseException:
        database.close()
        raise


def check_exists(database: Database) -> None:
    if database.is_sqlite and not Path(database.place).is_file():
        raise InvalidInput(
            f"There is no database at {database.url.database}. Check --database-url."
        )


def open_database(url: str, *, create: bool = True, upgrade: bool = True) -> Database:
    """Connect, and migrate if need be.

    Without `create`, a mistyped SQLite path is an error, not a new file. Without `upgrade`, an
    older schema is refused. With neither, so is an empty database.
    """
    database = Database(url, untimed=True)
    if not create:
        check_exists(database)
    with closing_on_failure(database):
        if (revision := stored_revision(database)) != revisions()[0]:
            if not upgrade and (revision or not create):
                raise not_migrated(database, revision)
            migrate(database)
    return database


def check_ready(database: Database, writing: bool) -> None:
    """Raise Unavailable unless it would serve a read, or a write. A locked stream is no matter."""
    # These are the locks that any read, or any change, takes.
    mode = "ROW EXCLUSIVE" if writing else "ACCESS SHARE"
    lock = f"LOCK {', '.join(tables.metadata.tables)} IN {mode} MODE"
    with database.write() if writing else database.read() as connection:
        query = _READ_REVISION
        if not database.is_sqlite:
            query = f"{lock}; {_REWRITE_REVISION if writing else query}"
        elif writing:  # SQLite would skip an UPDATE that changes nothing.
            connection.exec_driver_sql("PRAGMA user_version = 0")
        if statements.fetch_last(connection, query) != [(revisions()[0],)]:
            raise deadlines.unavailable("its schema is another release's; restart the server")
