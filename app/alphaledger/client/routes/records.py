"""Histories, ledgers and reports."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO, Literal

from alphaledger import contract
from alphaledger.client.calls import Call, given, listing, path, plain
from alphaledger.client.lines import Progress
from alphaledger.client.methods import answered, downloaded, paged
from alphaledger.client.routes.streams import as_settings
from alphaledger.contract import Page
from alphaledger.contract.report import Report
from alphaledger.core.errors import StreamNotEmpty, TooLarge
from alphaledger.core.limits import MAX_HISTORY_BYTES, MAX_PAGE

_ALL_OR_NOTHING = "A history goes in whole or not at all, so the stream's counts will show which."


class RecordRoutes:
    @answered
    def import_history(
        self,
        /,
        stream: str,
        file: BinaryIO,
        *,
        dry_run: bool = False,
        create: Mapping[str, Any] | None = None,
        progress: Progress | None = None,
        **options: str | int | Sequence[str] | None,
    ) -> Call[contract.Imported]:
        """Load a whole seekable file into an empty stream, all or nothing.

        `options` are the reading options, such as `date_order="dmy"` or `columns=["p_value=Sig"]`.
        `create` holds a stream's settings: if it is missing, it is made once the file has passed.
        `progress` is called now and then with a stage's name, the work done and the work in all.
        """
        if file.seek(0, 2) > MAX_HISTORY_BYTES:
            raise TooLarge(
                f"A history may take {MAX_HISTORY_BYTES >> 20} MiB. Remove unread columns."
            )
        query = {**options, "dry_run": dry_run, "progress": True if progress else None}
        if create is not None:
            query["create"] = json.dumps(as_settings(create), default=plain)
        return Call(
            "POST",
            path("/streams/{}/import", stream),
            contract.Imported.model_validate_json,
            query,
            upload=file,
            progress=progress,
            echo=None if dry_run else StreamNotEmpty,
            if_lost=_ALL_OR_NOTHING,
        )

    @downloaded
    def export_lines(self, stream: str, format: Literal["csv", "jsonl"] = "csv") -> Call[str]:
        """Iterate over the lines of the stream's tests as a history, each with its line end."""
        return Call("GET", path("/streams/{}/export", stream), bytes.decode, {"format": format})

    @downloaded
    def ledger_lines(self, stream: str) -> Call[str]:
        """Iterate over the lines of the whole ledger, as `alphaledger verify` reads them."""
        return Call("GET", path("/streams/{}/ledger", stream), bytes.decode)

    @paged
    def events(
        self, stream: str, *, after: int = 0, page_size: int = MAX_PAGE
    ) -> Call[Page[contract.Event]]:
        """Iterate over the ledger's events whose `seq` is above `after`."""
        return listing(path("/streams/{}/events", stream), contract.Event, page_size, after=after)

    @answered
    def report(
        self,
        stream: str,
        *,
        since: str | None = None,
        until: str | None = None,
        team: str | None = None,
    ) -> Call[Report]:
        """Wins, losses, costs and corrections, of the tests started from `since` through `until`.

        Each is a date such as "2026-03-31", in UTC, or a time with its zone.
        """
        query = given(since=since, until=until, team=team)
        return Call("GET", path("/streams/{}/report", stream), Report.model_validate_json, query)
