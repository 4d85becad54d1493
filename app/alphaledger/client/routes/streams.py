"""Streams, with their batches and teams."""

from typing import Any

from alphaledger import contract
from alphaledger.client.calls import Call, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.contract import BatchInfo, Page, StreamInfo, TeamInfo
from alphaledger.core.limits import MAX_PAGE

_STREAM = StreamInfo.model_validate_json


class StreamRoutes:
    @answered
    def create_stream(
        self,
        name: str,
        *,
        description: str | None = None,
        deadline_seconds: int | None = None,
        **settings: Any,
    ) -> Call[StreamInfo]:
        """Create a stream, or get the one with these same settings. "lambda" is `lambda_`."""
        body = {setting.removesuffix("_"): value for setting, value in settings.items()}
        body |= {"name": name, "description": description, "deadline_seconds": deadline_seconds}
        return Call("POST", "/streams", _STREAM, body=body)

    @answered
    def stream(self, name: str) -> Call[StreamInfo]:
        """A stream's settings, guarantee, counts, wealth and next level."""
        return Call("GET", path("/streams/{}", name), _STREAM)

    @paged
    def streams(self, *, page_size: int = MAX_PAGE) -> Call[Page[StreamInfo]]:
        """Iterate over the streams, by name."""
        return listing("/streams", StreamInfo, page_size)

    @answered
    def archive(self, stream: str) -> Call[StreamInfo]:
        """Take no more starts, for good. Running tests may still end."""
        return Call("POST", path("/streams/{}/archive", stream), _STREAM)

    @paged
    def conflicts(self, stream: str, *, page_size: int = MAX_PAGE) -> Call[Page[contract.Conflict]]:
        """Iterate over the tests that a plain start would conflict with. Each has its `reasons`."""
        return listing(path("/streams/{}/conflicts", stream), contract.Conflict, page_size)

    @paged
    def open_batches(self, stream: str, *, page_size: int = MAX_PAGE) -> Call[Page[BatchInfo]]:
        """Iterate over the batches that are open."""
        return listing(path("/streams/{}/batches", stream), BatchInfo, page_size)

    @answered
    def close_batch(
        self, stream: str, batch: str | int, *, team: str | None = None
    ) -> Call[BatchInfo]:
        """Close a batch, so that its ended tests can be released."""
        where, body = path("/streams/{}/batches/close", stream), {"batch": batch, "team": team}
        return Call("POST", where, BatchInfo.model_validate_json, body=body)

    @paged
    def teams(self, stream: str, *, page_size: int = MAX_PAGE) -> Call[Page[TeamInfo]]:
        """Iterate over each team's tests, stakes, discoveries and caps."""
        return listing(path("/streams/{}/teams", stream), TeamInfo, page_size)

    @answered
    def cap(
        self,
        stream: str,
        team: str,
        *,
        max_running: int | None = None,
        max_starts_per_day: int | None = None,
    ) -> Call[TeamInfo]:
        """Replace a team's caps. One that is left out is lifted."""
        body = {"team": team, "max_running": max_running, "max_starts_per_day": max_starts_per_day}
        return Call(
            "PUT", path("/streams/{}/caps", stream), TeamInfo.model_validate_json, body=body
        )
