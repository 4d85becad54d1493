"""The report on a file of past tests, for those who have made no stream."""

import tempfile
import threading
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from alphaledger.contract.report import Report
from alphaledger.history.reading import History
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage.migrations import open_database
from alphaledger.service import reports
from alphaledger.service.uploads import Import, find_target

_STREAM = "file"
_MIGRATING = threading.Lock()  # Alembic keeps the migration in hand in a global.


def report_on_history(history: History, settings: Mapping[str, Any], name: str) -> Report:
    """The report that a stream with these settings would give, had it imported the history.

    The history goes through a ledger that is then deleted, so the two can never disagree. `name`
    is the report's title. Raises whatever such an import would.
    """
    with tempfile.TemporaryDirectory(prefix="alphaledger-report-") as folder:
        with _MIGRATING:
            database = open_database(f"sqlite:///{Path(folder, 'report.db')}")
        with closing(database):
            Import(find_target(Ledger(database), OWNER, _STREAM, settings), history).run(False)
            with database.read() as connection:
                stream = queries.find_stream(connection, OWNER, _STREAM)
                found = reports.report(connection, stream, cite_ledger=False)
    return found.model_copy(update={"stream": name})
