"""GrowthBook's REST API: its paging, its rate limit, and its way of saying "no such thing"."""

import json
import re
import time
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar

import httpx
from pydantic import ValidationError

from alphaledger.client.attempts import retry_after
from alphaledger.client.calls import path
from alphaledger.client.network import client_keywords, transport_keywords, web_address
from alphaledger.core.errors import InvalidInput, Unauthenticated, Unavailable
from alphaledger.growthbook import answers
from alphaledger.growthbook.answers import Experiment, MetricDefinition

S = TypeVar("S", bound=answers.GrowthBookModel)

_PAGE = 100  # The most that it gives.
_RETRIES = 4  # After no answer, or a 5xx.
_RATE_WAITS = 10
_RATE_WINDOW = 60  # Seconds.
_LISTINGS = 3
_NOT_THERE = re.compile("could not find|not found|no results found|does not exist", re.IGNORECASE)


class Declined(Exception):
    """GrowthBook refused one call. It answers 400 for what is missing, and for its own faults."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(f"GrowthBook answered {status}: {message}")
        self.for_rights = status == 403
        self.is_missing = status == 404 or bool(_NOT_THERE.search(message))


class GrowthBook:
    """A client of the API at `url`, with or without /api. It sleeps by calling `pause`."""

    def __init__(self, url: str, key: str, pause: Callable[[float], None] = time.sleep) -> None:
        address = web_address(url.rstrip("/").removesuffix("/v1").removesuffix("/api") + "/api")
        if address is None:
            raise InvalidInput("GrowthBook's URL must look like https://HOST or https://HOST/api.")
        transport = httpx.HTTPTransport(**transport_keywords(address))
        self._http = httpx.Client(
            **client_keywords(str(address), key), timeout=60, transport=transport
        )
        self._where = f"{address.scheme}://{address.netloc.decode()}"  # Without any password.
        self.pause = pause
        self.now = datetime.now(UTC)  # By GrowthBook's own clock, as of its latest answer.

    def close(self) -> None:
        self._http.close()

    def experiments(self) -> list[Experiment]:
        """All of them, unfiltered: one that is edited out of a filter must still be ended."""
        for _ in range(_LISTINGS):
            pages = self._pages()
            if len({page.total for page in pages}) == 1:  # A deletion shifts later pages.
                return list({e.id: e for page in pages for e in page.experiments}.values())
        raise Unavailable("GrowthBook's list of experiments kept changing as it was read.")

    def _pages(self) -> list[answers.ExperimentPage]:
        pages, offset = [], 0
        while True:
            try:
                answer = self._call("GET", "/v1/experiments", {"limit": _PAGE, "offset": offset})
            except Declined as refusal:
                raise InvalidInput(
                    f"The experiments at {self._where} cannot be listed ({refusal}). Check that "
                    "this is the API's host, and that the key may read."
                ) from None
            pages.append(page := self._read(answers.ExperimentPage, answer))
            if not page.has_more:
                return pages
            following = page.next_offset or offset + len(page.experiments)
            if following <= offset:
                raise Unavailable("GrowthBook promises more experiments, but gives no next page.")
            offset = following

    def experiment(self, id: str) -> Experiment:
        answer = self._call("GET", path("/v1/experiments/{}", id))
        return self._read(Experiment, answer, "experiment")

    def update(self, id: str, changes: dict[str, Any]) -> None:
        self._call("POST", path("/v1/experiments/{}", id), body=changes)

    def metric(self, id: str) -> MetricDefinition | None:
        if id.startswith("fact__"):
            return self._if_there(MetricDefinition, path("/v1/fact-metrics/{}", id), "factMetric")
        return self._if_there(MetricDefinition, path("/v1/metrics/{}", id), "metric")

    def metric_group(self, id: str) -> answers.MetricGroup | None:
        return self._if_there(answers.MetricGroup, path("/v1/metric-groups/{}", id), "metricGroup")

    def organisation(self) -> answers.Organisation | None:
        return self._if_there(answers.Organisation, "/v1/settings", "settings")

    def query(self, id: str) -> answers.Query | None:
        return self._if_there(answers.Query, path("/v1/queries/{}", id), "query")

    def _if_there(self, shape: type[S], where: str, member: str) -> S | None:
        """None if it is gone, or hidden from this key. A passing fault must not look like that."""
        try:
            return self._read(shape, self._call("GET", where), member)
        except Declined as refusal:
            if refusal.for_rights or refusal.is_missing:
                return None
            raise Unavailable(f"{where} cannot be read just now ({refusal}).") from None

    def results(self, id: str, phase: int) -> answers.ResultsAnswer | None:
        """A phase's newest analysis, if it has any."""
        try:
            answer = self._call("GET", path("/v1/experiments/{}/results", id), {"phase": phase})
        except Declined as refusal:
            if refusal.is_missing:
                return None
            raise
        return self._read(answers.ResultsAnswer, answer)

    def analyse(self, id: str, phase: int | None) -> answers.AnalysisRun:
        """Start an analysis of a phase, or of the last. It replaces the one that is shown."""
        body = {} if phase is None else {"phase": phase}
        answer = self._call("POST", path("/v1/experiments/{}/snapshot", id), body=body)
        return self._read(answers.AnalysisRun, answer, "snapshot")

    def snapshot(self, id: str) -> answers.AnalysisRun:
        answer = self._call("GET", path("/v1/snapshots/{}", id))
        return self._read(answers.AnalysisRun, answer, "snapshot")

    def _call(
        self, method: str, where: str, query: dict[str, int] | None = None, body: Any = None
    ) -> Any:
        """Every call made here is safe to repeat."""
        content = None if body is None else json.dumps(body)
        headers = {"Content-Type": "application/json"} if content else {}
        failures = waits = 0
        while True:
            try:
                got = self._http.request(
                    method, where, params=query, content=content, headers=headers
                )
                cause = f"HTTP {got.status_code}"
            except httpx.RequestError as error:
                got, cause = None, str(error) or type(error).__name__
            if got is not None and got.status_code != 429 and got.status_code < 500:
                return self._content(got)
            if got is not None and got.status_code == 429 and (waits := waits + 1) <= _RATE_WAITS:
                self.pause(_until_reset(got))
            elif waits <= _RATE_WAITS and (failures := failures + 1) <= _RETRIES:
                self.pause(2**failures / 4)
            else:
                raise Unavailable(f"No answer from GrowthBook at {self._where} ({cause}).")

    def _content(self, got: httpx.Response) -> Any:
        try:
            content = got.json()
        except (ValueError, RecursionError):
            content = None
        try:
            self.now = parsedate_to_datetime(got.headers["date"]).astimezone(UTC)
        except (KeyError, ValueError):
            self.now = datetime.now(UTC)
        if got.status_code == 401:
            raise Unauthenticated("GrowthBook refused the key. Check GROWTHBOOK_API_KEY.")
        if not got.is_success:
            message = content.get("message") if isinstance(content, dict) else None
            raise Declined(got.status_code, f"{message or got.reason_phrase!s:.300}".rstrip("."))
        return content

    def _read(self, shape: type[S], answer: Any, member: str | None = None) -> S:
        try:
            return shape.model_validate(
                answer.get(member) if member and isinstance(answer, dict) else answer
            )
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"])) or member or "the answer"
            raise Unavailable(
                f"What {self._where} sent is not as GrowthBook's API describes ({place}: "
                f"{first['msg']}). Check that this is the API's host, not the app's."
            ) from None


def _until_reset(refusal: httpx.Response) -> float:
    reset = refusal.headers.get("ratelimit-reset", "")
    if "retry-after" in refusal.headers:
        asked = retry_after(refusal)
    else:
        asked = float(reset) if reset.isdecimal() else _RATE_WINDOW
    return min(max(asked, 0.5), 2 * _RATE_WINDOW)
