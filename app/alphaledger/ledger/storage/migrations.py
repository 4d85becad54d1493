"""Bringing a database to this release's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, inspect

from alphaledger.core.errors import InvalidInput, Refused, Unavailable
from alphaledger.ledger.storage import tables
from alphaledger.ledger.storage.database import Database

_PACKAGE = Path(__file__).parents[2]
_ADVISORY_LOCK = 0x616C706861  # "alpha"


def _config() -> Config:
    # A wheel carries the scripts inside the package. A checkout has them at its top.
    packed = _PACKAGE / "_migrations"
    scripts = packed if packed.is_dir() else _PACKAGE.parents[1] / "migrations"
    config = Config()
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    return config


def _is_current(connection: Connection, scripts: ScriptDirectory) -> bool:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is None:
        if clash := sorted(
            set(inspect(connection).get_table_names()) & set(tables.metadata.tables)
        ):
            raise Refused(
                f"The database has another program's table {clash[0]!r}. Use an empty database."
            )
    elif revision not in {script.revision for script in scripts.walk_revisions()}:
        raise Refused(
            f"The database has schema {revision!r}, from a newer release of alphaledger or from "
            "another program. Upgrade alphaledger; the database was not changed."
        )
    return revision == scripts.get_current_head()


def migrate(database: Database) -> None:
    """Upgrade in one transaction. Replicas that start together take turns."""
    config = _config()
    scripts = ScriptDirectory.from_config(config)
    with database.read() as connection:
        if _is_current(connection, scripts):
            return
    with database.write() as connection:
        if not database.is_sqlite:
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
        if not _is_current(connection, scripts):
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def open_database(url: str, *, create: bool = True) -> Database:
    """Connect and migrate. Without `create`, a mistyped SQLite path is an error, not a new file."""
    database = Database(url)
    if database.is_sqlite and not create and not Path(str(database.url.database)).is_file():
        raise InvalidInput(
            f"There is no database at {database.url.database}. Check --database-url."
        )
    try:
        migrate(database)
    except Unavailable as error:
        cause = str(error.__cause__ or error).splitlines()[0]
        raise Unavailable(f"Cannot open the database {database.place}: {cause}.") from error
    return database
