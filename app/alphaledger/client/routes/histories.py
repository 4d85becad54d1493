"""A stream's past: importing it, exporting it, its ledger, and reports on it."""

import json
from collections.abc import Mapping
from typing import Any, Literal

from alphaledger import contract
from alphaledger.client.calls import Progress, ServiceCall, given, listing, path, plain
from alphaledger.client.methods import answered, downloaded, paged
from alphaledger.client.routes.streams import as_settings
from alphaledger.contract import Page
from alphaledger.contract.report import Report
from alphaledger.core.errors import StreamNotEmpty, TooLarge
from alphaledger.core.limits import MAX_HISTORY_BYTES, MAX_PAGE
from alphaledger.history.options import ReadOptions
from alphaledger.history.sources import as_file

_ALL_OR_NOTHING = "A history goes in whole or not at all, so the stream's counts will show which."


class HistoryRoutes:
    @answered
    def import_history(
        self,
        /,
        stream: str,
        file: Any,
        *,
        dry_run: bool = False,
        create: Mapping[str, Any] | None = None,
        progress: Progress | None = None,
        **options: Any,
    ) -> ServiceCall[contract.Imported]:
        """Load past tests into an empty stream, all or nothing.

        Args:
            stream: The stream's name.
            file: A path, a binary file, a pandas or Polars frame, an Arrow table or a list of
                dicts.
            dry_run: Make every check, and store nothing.
            create: A stream's settings. If the stream is missing, it is made once the file passes.
            progress: Called now and then with a stage's name, the work done and the work in all.
            options: How to read it, such as `date_order="dmy"` or `columns={"p_value": "Sig"}`.

        Returns:
            The stream as the history leaves it, with `notes` on what was understood.

        Raises:
            NotFound: There is no such stream, and no `create`.
            StreamNotEmpty: It already has tests.
            InvalidInput: The data cannot be read. The message names the row.
            TooLarge: It is over 200 MiB.
        """
        upload = as_file(file)
        if upload.seek(0, 2) > MAX_HISTORY_BYTES:
            raise TooLarge(
                f"A history may take {MAX_HISTORY_BYTES >> 20} MiB. Remove unread columns."
            )
        query = {**options, "dry_run": dry_run, "progress": True if progress else None}
        query["columns"] = ReadOptions(columns=options.get("columns", ())).columns
        if upload is not file:  # An open file may be going to an older server, without these.
            query.setdefault("terms", "python")
        if create is not None:
            query["create"] = json.dumps(as_settings(create), default=plain)
        return ServiceCall(
            "POST",
            path("/streams/{}/import", stream),
            contract.Imported,
            query,
            upload=upload,
            progress=progress,
            error_if_done=None if dry_run else StreamNotEmpty,
            advice_if_lost=_ALL_OR_NOTHING,
        )

    @downloaded
    def export_lines(
        self, stream: str, format: Literal["csv", "jsonl"] = "csv"
    ) -> ServiceCall[str]:
        """Download a stream's tests, as a history that can be imported.

        Args:
            stream: The stream's name.
            format: CSV, or JSON Lines.

        Yields:
            Each line, with its line end.

        Raises:
            NotFound: There is no such stream.
            NoAnswer: The download was cut off. Discard the lines.
        """
        return ServiceCall("GET", path("/streams/{}/export", stream), str, {"format": format})

    @downloaded
    def ledger_lines(self, stream: str) -> ServiceCall[str]:
        """Download a stream's whole ledger, as `alphaledger verify` reads it.

        Args:
            stream: The stream's name.

        Yields:
            Each line, with its line end.

        Raises:
            NotFound: There is no such stream.
            NoAnswer: The download was cut off. Discard the lines.
        """
        return ServiceCall("GET", path("/streams/{}/ledger", stream), str)

    @paged
    def events(
        self, stream: str, *, after: int = 0, page_size: int = MAX_PAGE
    ) -> ServiceCall[Page[contract.Event]]:
        """List the events of a stream's ledger.

        Args:
            stream: The stream's name.
            after: Only events whose `seq` is above this.
            page_size: How many to fetch in each call.

        Yields:
            Each event in order, exactly as it was hashed.

        Raises:
            NotFound: There is no such stream.
        """
        return listing(path("/streams/{}/events", stream), contract.Event, page_size, after=after)

    @answered
    def report(
        self,
        stream: str,
        *,
        since: str | None = None,
        until: str | None = None,
        team: str | None = None,
    ) -> ServiceCall[Report]:
        """Report on the tests that started in a period.

        Args:
            stream: The stream's name.
            since, until: Its first and last day in UTC, as in "2026-03-31"; or times, with zones.
            team: Only this team's tests.

        Returns:
            Their wins, losses, costs and corrections, and a paragraph on the methods.

        Raises:
            NotFound: There is no such stream.
        """
        query = given(since=since, until=until, team=team)
        return ServiceCall("GET", path("/streams/{}/report", stream), Report, query)
