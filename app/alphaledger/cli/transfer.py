"""`alphaledger import` and `alphaledger export`."""

import secrets
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import asdict, dataclass
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any, BinaryIO

import typer

from alphaledger.cli.answers import AsJson, StreamName, connect, print_answer
from alphaledger.cli.files import File, seekable
from alphaledger.cli.flags import with_read_options, with_settings
from alphaledger.cli.places import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.cli.terminal import printable, progress
from alphaledger.core.errors import InvalidInput, NotFound
from alphaledger.history.reading import ReadOptions, read_history

if TYPE_CHECKING:
    from alphaledger.client import Client
    from alphaledger.contract import Imported
    from alphaledger.ledger.storage.records import StreamRecord

app = typer.Typer()


class ExportFormat(StrEnum):
    csv = "csv"
    jsonl = "jsonl"
    ledger = "ledger"


@app.command("import")
@with_read_options
@with_settings
def import_file(
    file: File,
    stream: Annotated[str, typer.Option(help="The stream to fill. It must have no tests.")],
    settings: dict[str, Any],
    options: ReadOptions,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Make every check, and store nothing.")
    ] = False,
    create: Annotated[
        bool, typer.Option("--create", help="Create the stream. Any setting implies this.")
    ] = False,
    database_url: Annotated[
        str | None, typer.Option(help="Write straight to this database, with no server.")
    ] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Load a history into an empty stream, all or nothing. The stream then carries on live."""
    with seekable(file) as source:
        job = _Import(source, options, stream, settings if create or settings else None)
        if database_url:
            imported = job.into_database(database_url, dry_run)
        else:
            with connect(url, token) as client:
                imported = job.through(client, dry_run)
    for note in imported.notes:
        typer.echo(f"Note: {printable(note)}", err=True)
    if not as_json:
        done = "Dry run: nothing was stored. It would import" if dry_run else "Imported"
        typer.echo(f"{done} {imported.counts.started:,} tests into {stream}.")
    print_answer(imported, as_json, ["dry_run", "notes"])


@dataclass
class _Import:
    """`settings` is None unless the stream is to be created where it is missing."""

    file: BinaryIO
    options: ReadOptions
    stream: str
    settings: dict[str, Any] | None

    def through(self, client: "Client", dry_run: bool) -> "Imported":
        if self.settings is not None:
            try:
                deadline = client.stream(self.stream).deadline_seconds
            except NotFound:
                deadline, rehearsed = None, self._rehearse()
                if dry_run:
                    return rehearsed
            # On a stream that exists, this only checks that the settings are the same.
            client.create_stream(self.stream, deadline_seconds=deadline, **self.settings)
        with _counting_seconds("Seconds spent importing"):
            options = asdict(self.options)
            return client.import_history(self.stream, self.file, dry_run=dry_run, **options)

    def into_database(self, url: str, dry_run: bool) -> "Imported":
        found = None
        if self.settings is not None and (found := self._stream_in(url)) is None:
            rehearsed = self._rehearse()
            if dry_run:
                return rehearsed
        return self._load(url, dry_run, found.deadline_seconds if found else None)

    def _load(self, url: str, dry_run: bool, deadline: int | None = None) -> "Imported":
        from alphaledger.api import views
        from alphaledger.contract import Imported
        from alphaledger.ledger.access.rights import OWNER
        from alphaledger.ledger.changes.imports import import_history
        from alphaledger.ledger.changes.ledger import Ledger
        from alphaledger.ledger.reads import queries
        from alphaledger.ledger.storage.migrations import open_database

        with closing(open_database(url, create=self.settings is not None)) as database:
            ledger = Ledger(database)
            if self.settings is not None:
                ledger.create_stream(OWNER, self.stream, self.settings, None, deadline)
            with database.read() as connection:
                procedure = queries.find_stream(connection, OWNER, self.stream).record.procedure
            with progress("Reading") as show:
                history = read_history(self.file, self.options, show)
            with progress("Checking" if dry_run else "Importing") as show:
                head = import_history(
                    ledger,
                    OWNER,
                    self.stream,
                    history.steps(procedure.name),
                    dry_run=dry_run,
                    progress=lambda done: show(done, len(history)),
                )
        return Imported(dry_run=dry_run, notes=history.notes, **views.standing(head))

    def _stream_in(self, url: str) -> "StreamRecord | None":
        from alphaledger.ledger.access.rights import OWNER
        from alphaledger.ledger.reads import queries
        from alphaledger.ledger.storage.migrations import open_database

        try:
            with closing(open_database(url, create=False)) as database, database.read() as reading:
                return queries.find_stream(reading, OWNER, self.stream).record
        except (NotFound, InvalidInput):  # The second is a SQLite file that is yet to be made.
            return None

    def _rehearse(self) -> "Imported":
        """A dry run elsewhere. Streams cannot be deleted, so a refused file must not leave one."""
        with tempfile.TemporaryDirectory(prefix="alphaledger-") as folder:
            url = f"sqlite:///{Path(folder, 'rehearsal.db')}"
            return self._load(url, dry_run=True)


@contextmanager
def _counting_seconds(label: str) -> Iterator[None]:
    """Progress for work on a server, which says nothing until it is done."""
    done = threading.Event()

    def tick() -> None:
        with progress(label) as show:
            for seconds in count(1):
                if done.wait(1):
                    return
                show(seconds, 0)

    ticker = threading.Thread(target=tick)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()


@app.command()
def export(
    name: StreamName,
    format: Annotated[
        ExportFormat, typer.Option(help="The tests as a history, or the ledger for `verify`.")
    ] = ExportFormat.csv,
    output: Annotated[
        Path | None, typer.Option(dir_okay=False, help="The file; standard output by default.")
    ] = None,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Download a stream. If the download is cut off, nothing is written."""
    with connect(url, token) as client, _whole(output) as file, progress("Lines") as show:
        if format is ExportFormat.ledger:
            lines = client.ledger_lines(name)
        else:
            lines = client.export_lines(name, "csv" if format is ExportFormat.csv else "jsonl")
        for number, line in enumerate(lines, 1):
            file.write(line.encode())
            show(number, 0)


@contextmanager
def _whole(output: Path | None) -> Iterator[IO[bytes]]:
    """A file whose content reaches `output` only if the block succeeds."""
    if output is None or (output.exists() and not output.is_file()):  # Pipes cannot be replaced.
        with tempfile.TemporaryFile() as held:
            yield held
            held.seek(0)
            with output.open("wb") if output else nullcontext(sys.stdout.buffer) as pipe:
                shutil.copyfileobj(held, pipe)
                pipe.flush()
        return
    output = output.resolve()
    if not output.parent.is_dir():
        raise InvalidInput(f"There is no folder {output.parent}. Create it, or change --output.")
    partial = output.with_name(f".alphaledger-{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            if output.exists():
                shutil.copymode(output, partial)
            yield file
        partial.replace(output)
    finally:
        partial.unlink(missing_ok=True)
