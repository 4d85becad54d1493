"""Streams, with their batches and teams."""

from collections.abc import Mapping
from typing import Any, Literal

from alphaledger import contract
from alphaledger.client.calls import ServiceCall, body_from, given, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.contract import BatchInfo, Page, StreamInfo, TeamInfo
from alphaledger.core.limits import MAX_PAGE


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
        wins_only: bool = False,
        description: str | None = None,
        deadline_seconds: int | None = None,
        lag_seconds: int | None = None,
        wording: Literal["product", "neutral"] | None = None,
        **settings: Any,
    ) -> ServiceCall[StreamInfo]:
        """Create a stream, or get the one with these same settings. They can never change.

        Args:
            name: 1 to 64 letters, digits, dots, dashes and underscores.
            wins_only: Test only whether each change is better. Experiments need this.
            description: What it is for.
            deadline_seconds: How long a test may run before it is overdue.
            lag_seconds: Each test may share data with those that started this recently.
            wording: Whether its pages speak of wins and shipping, or of higher and lower.
            settings: The `procedure`, and its settings, which `procedures` lists. The default is
                `saffron`, or `saffron-steady` for wins only. "lambda" is written `lambda_`.

        Returns:
            The stream.

        Raises:
            StreamExists: A stream of this name has other settings.
        """
        body = body_from(locals(), "settings") | as_settings(settings)
        return ServiceCall("POST", "/streams", StreamInfo, body=body)

    @answered
    def stream(self, name: str) -> ServiceCall[StreamInfo]:
        """Read a stream.

        Args:
            name: The stream's name.

        Returns:
            Its settings, guarantee, counts, wealth and next level.

        Raises:
            NotFound: There is no such stream.
        """
        return ServiceCall("GET", path("/streams/{}", name), StreamInfo)

    @paged
    def streams(self, *, page_size: int = MAX_PAGE) -> ServiceCall[Page[StreamInfo]]:
        """List the streams that the token may read.

        Args:
            page_size: How many to fetch in each call.

        Yields:
            Each stream, by name.

        Raises:
            NoAnswer: The server did not answer.
        """
        return listing("/streams", StreamInfo, page_size)

    @answered
    def archive(self, stream: str) -> ServiceCall[StreamInfo]:
        """Take no more starts, for good. Running tests may still end.

        Args:
            stream: The stream's name.

        Returns:
            The stream.

        Raises:
            NotFound: There is no such stream.
        """
        return ServiceCall("POST", path("/streams/{}/archive", stream), StreamInfo)

    @paged
    def conflicts(
        self, stream: str, *, page_size: int = MAX_PAGE
    ) -> ServiceCall[Page[contract.Conflict]]:
        """List the tests whose results the next level cannot use.

        Args:
            stream: The stream's name.
            page_size: How many to fetch in each call.

        Yields:
            Each test, with its `reasons`.

        Raises:
            NotFound: There is no such stream.
        """
        return listing(path("/streams/{}/conflicts", stream), contract.Conflict, page_size)

    @paged
    def open_batches(
        self, stream: str, *, page_size: int = MAX_PAGE
    ) -> ServiceCall[Page[BatchInfo]]:
        """List the batches and datasets that are open.

        Args:
            stream: The stream's name.
            page_size: How many to fetch in each call.

        Yields:
            Each batch.

        Raises:
            NotFound: There is no such stream.
        """
        return listing(path("/streams/{}/batches", stream), BatchInfo, page_size)

    @answered
    def close_batch(
        self,
        stream: str,
        batch: str | int | None = None,
        *,
        team: str | None = None,
        dataset: str | None = None,
    ) -> ServiceCall[BatchInfo]:
        """Close a batch or a dataset, so that later levels can use its results.

        Args:
            stream: The stream's name.
            batch: The batch's label.
            team: The batch's team, if it is not the token's.
            dataset: A dataset to close in place of a batch. Only an admin may.

        Returns:
            The batch.

        Raises:
            NotFound: There is no such stream, batch or dataset.
        """
        body = given(batch=batch, team=team, dataset=dataset)
        return ServiceCall("POST", path("/streams/{}/batches/close", stream), BatchInfo, body=body)

    @paged
    def datasets(
        self,
        stream: str,
        *,
        status: Literal["open", "closed"] | None = None,
        page_size: int = MAX_PAGE,
    ) -> ServiceCall[Page[BatchInfo]]:
        """List the datasets that the stream's tests have named.

        Args:
            stream: The stream's name.
            status: Only those that are open, or closed.
            page_size: How many to fetch in each call.

        Yields:
            Each dataset, as a batch.

        Raises:
            NotFound: There is no such stream.
        """
        return listing(path("/streams/{}/datasets", stream), BatchInfo, page_size, status=status)

    @paged
    def teams(self, stream: str, *, page_size: int = MAX_PAGE) -> ServiceCall[Page[TeamInfo]]:
        """List the teams that have tests or caps in a stream.

        Args:
            stream: The stream's name.
            page_size: How many to fetch in each call.

        Yields:
            Each team's tests, stakes, discoveries and caps.

        Raises:
            NotFound: There is no such stream.
        """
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
    ) -> ServiceCall[TeamInfo]:
        """Replace a team's caps. One that is left out is lifted.

        Args:
            stream: The stream's name.
            team: The team to cap.
            default: Set the caps of every team that has none of its own.
            max_running: The most tests that it may have running.
            max_starts_per_day: The most that it may start in a UTC day.

        Returns:
            The team, with its caps.

        Raises:
            NotFound: There is no such stream.
        """
        body = given(team=team, default=default or None)
        body |= {"max_running": max_running, "max_starts_per_day": max_starts_per_day}
        return ServiceCall("PUT", path("/streams/{}/caps", stream), TeamInfo, body=body)
