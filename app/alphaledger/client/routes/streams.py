"""Streams, with their batches and teams."""

from collections.abc import Mapping
from typing import Any, Literal

from alphaledger import contract
from alphaledger.client.calls import Call, given, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.contract import BatchInfo, Page, StreamInfo, TeamInfo
from alphaledger.core.limits import MAX_PAGE

_STREAM = StreamInfo.model_validate_json


def as_settings(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Python cannot name a keyword "lambda"."""
    return {keyword.removesuffix("_"): value for keyword, value in keywords.items()}


class StreamRoutes:
    @answered
    def create_stream(
        self,
        /,
        name: str,
        *,
        description: str | None = None,
        deadline_seconds: int | None = None,
        lag_seconds: int | None = None,
        **settings: Any,
    ) -> Call[StreamInfo]:
        """Create a stream, or get the one with these same settings. They can never change.

        For A/B tests give `procedure="saffron-steady"`; the default is `saffron`. `procedures`
        lists them all, with their settings. "lambda" is written `lambda_`.
        """
        body = as_settings(settings) | given(lag_seconds=lag_seconds)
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
        self,
        stream: str,
        batch: str | int | None = None,
        *,
        team: str | None = None,
        dataset: str | None = None,
    ) -> Call[BatchInfo]:
        """Close a batch, or as an admin a dataset, so that its ended tests can be released."""
        where = path("/streams/{}/batches/close", stream)
        body = given(batch=batch, team=team, dataset=dataset)
        return Call("POST", where, BatchInfo.model_validate_json, body=body)

    @paged
    def datasets(
        self,
        stream: str,
        *,
        status: Literal["open", "closed"] | None = None,
        page_size: int = MAX_PAGE,
    ) -> Call[Page[BatchInfo]]:
        """Iterate over the datasets that the stream's tests have named."""
        return listing(path("/streams/{}/datasets", stream), BatchInfo, page_size, status=status)

    @paged
    def teams(self, stream: str, *, page_size: int = MAX_PAGE) -> Call[Page[TeamInfo]]:
        """Iterate over each team's tests, stakes, discoveries and caps."""
        return listing(path("/streams/{}/teams", stream), TeamInfo, page_size)

    @answered
    def cap(
        self,
        stream: str,
        team: str | None = None,
        *,
        default: bool = False,
        max_running: int | None = None,
        max_starts_per_day: int | None = None,
    ) -> Call[TeamInfo]:
        """Replace a team's caps, or with `default` those of teams that have none of their own.

        One that is left out is lifted.
        """
        body = given(team=team, default=default or None)
        body |= {"max_running": max_running, "max_starts_per_day": max_starts_per_day}
        where = path("/streams/{}/caps", stream)
        return Call("PUT", where, TeamInfo.model_validate_json, body=body)
