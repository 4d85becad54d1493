"""`alphaledger import` and `alphaledger export`."""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any, BinaryIO, Literal

import typer

from alphaledger.cli.answers import connect, print_answer, with_client
from alphaledger.cli.files import File, allow_empty_export, seekable
from alphaledger.cli.flags import (
    DEFAULT_SERVER,
    AsJson,
    ServerUrl,
    StreamName,
    Token,
    hint_if_default,
    with_read_options,
    with_settings,
)
from alphaledger.cli.replay_output import for_terminal
from alphaledger.cli.terminal import print_remarks, progress
from alphaledger.core.errors import InvalidInput
from alphaledger.history.reading import ReadOptions

if TYPE_CHECKING:
    from alphaledger.client import Client
    from alphaledger.contract import Imported
    from alphaledger.service.uploads import Progress

app = typer.Typer()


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
    wanted, options = settings if create or settings else None, allow_empty_export(file, options)
    with seekable(file) as source, _stages() as show:
        if database_url:
            imported = _into_database(database_url, stream, wanted, source, options, dry_run, show)
        else:
            given = {name: value for name, value in asdict(options).items() if value}
            with connect(url, token) as client:
                imported = client.import_history(
                    stream,
                    source,
                    dry_run=dry_run,
                    create=wanted,
                    progress=show,
                    terms="command",
                    **given,
                )
    print_remarks("Note", (note for note in imported.notes if not note.startswith("Warning: ")))
    print_remarks("Warning", imported.warnings)
    if wanted is not None:
        hint_if_default(wanted)
    if not as_json:
        done = "Dry run: nothing was stored. It would import" if dry_run else "Imported"
        typer.echo(f"{done} {imported.counts.started:,} tests into {stream}.")
    print_answer(imported, as_json, ["dry_run", "notes", "warnings", "columns"])


@contextmanager
def _stages() -> Iterator["Progress"]:
    """Progress that begins afresh at each stage."""
    with ExitStack() as current:
        shows: dict[str, Callable[[int, int], None]] = {}

        def show(stage: str, done: int, total: int) -> None:
            if stage not in shows:
                current.close()
                shows[stage] = current.enter_context(progress(stage))
            shows[stage](done, total)

        yield show


def _into_database(
    url: str,
    stream: str,
    create: dict[str, Any] | None,
    file: BinaryIO,
    options: ReadOptions,
    dry_run: bool,
    show: "Progress",
) -> "Imported":
    from alphaledger.cli.database import open_to_write
    from alphaledger.contract import Imported
    from alphaledger.ledger.access.rights import OWNER
    from alphaledger.ledger.changes.ledger import Ledger
    from alphaledger.service import uploads

    with (
        nullcontext(url) if create is None else _if_it_succeeds(url, keep=not dry_run) as place,
        closing(open_to_write(place, create=create is not None, dry_run=dry_run)) as database,
    ):
        target = uploads.find_target(Ledger(database), OWNER, stream, create)
        return Imported(**uploads.import_file(target, file, options, "command", dry_run, show))


@contextmanager
def _if_it_succeeds(url: str, keep: bool) -> Iterator[str]:
    """The database to write to. A new SQLite file gets its name only if the block succeeds."""
    path = Path(url.removeprefix("sqlite:///"))
    if not url.startswith("sqlite:///") or "?" in url or path.exists() or not path.parent.is_dir():
        yield url
        return
    with tempfile.TemporaryDirectory(prefix=".alphaledger-", dir=path.parent) as folder:
        yield f"sqlite:///{Path(folder, path.name)}"
        if keep and path.exists():
            raise InvalidInput(f"Something else made {path} meanwhile. Run the import again.")
        for made in Path(folder).iterdir() if keep else ():
            made.rename(path.with_name(made.name))


@app.command()
@with_client
def export(
    client: "Client",
    name: StreamName,
    format: Annotated[
        Literal["csv", "jsonl", "ledger"],
        typer.Option(help="The tests as a history, or the ledger for `verify`."),
    ] = "csv",
    output: Annotated[
        Path | None, typer.Option(dir_okay=False, help="The file; standard output by default.")
    ] = None,
) -> None:
    """Download a stream. If the download is cut off, nothing is written."""
    with _whole(output) as file, progress("Lines") as show:
        lines = (
            client.ledger_lines(name) if format == "ledger" else client.export_lines(name, format)
        )
        watched = output is None and sys.stdout.isatty()
        for number, line in enumerate(lines, 1):
            file.write((for_terminal(line) if watched else line).encode())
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
    with tempfile.TemporaryDirectory(prefix=".alphaledger-", dir=output.parent) as folder:
        with (partial := Path(folder, output.name)).open("xb") as file:
            yield file
        if output.exists():
            shutil.copymode(output, partial)
        partial.replace(output)
