"""A call to the service, as data: what to send, how to read the answer, and if it may repeat."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from typing import Any, BinaryIO, Generic, TypeVar
from urllib.parse import quote

import httpx
from pydantic import TypeAdapter

from alphaledger.contract import Answer, Page, TestInfo, Tests
from alphaledger.core.errors import AlphaledgerError, InvalidInput
from alphaledger.core.limits import MAX_PAGE

T = TypeVar("T")
Progress = Callable[[str, int, int], None]  # The stage, the work done, and the work in all.
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


class Lines:
    """Splits a download at line feeds alone. httpx would also split at a U+2028 in a name."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, chunk: bytes) -> list[str]:
        *lines, self._rest = (self._rest + chunk).split(b"\n")
        return [line.decode(errors="replace") + "\n" for line in lines]

    def end(self) -> None:
        if self._rest:  # A proxy can close a cut-off answer as if it were whole.
            raise httpx.RemoteProtocolError("The last line is incomplete.")


class ProgressLines:
    """An answer that reports progress, and whose last line holds the result or the problem."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._lines = progress, Lines()
        self._outcome: httpx.Response | None = None

    def feed(self, chunk: bytes) -> None:
        for line in self._lines.feed(chunk):
            try:
                said = json.loads(line)
            except ValueError:
                raise httpx.RemoteProtocolError("A line of the answer is not JSON.") from None
            match said:
                case {"progress": {"stage": stage, "done": done, "total": total}}:
                    self._progress(stage, done, total)
                case {"result": result}:
                    self._outcome = httpx.Response(200, content=json.dumps(result))
                case {"problem": {"status": int(status)} as problem}:
                    self._outcome = httpx.Response(status, content=json.dumps(problem))

    def outcome(self) -> httpx.Response:
        """The answer that the call would have had without progress."""
        if self._outcome is None:
            raise httpx.RemoteProtocolError("The answer was cut off.")
        return self._outcome


@dataclass(frozen=True)
class ServiceCall(Generic[T]):
    """Members of `query` that are None are not sent."""

    method: str
    path: str
    answer: type[T]  # A model, a list of tests, or `str` for plain text.
    query: Mapping[str, Any] = field(default_factory=dict)
    body: Mapping[str, Any] | None = None
    upload: BinaryIO | None = None
    progress: Progress | None = None
    key: str | None = None  # Of a start.
    # False if a second arrival would do more, or answer less, than the first.
    repeatable: bool = True
    # The refusal that a repeat would meet if an unanswered attempt had succeeded.
    error_if_done: type[AlphaledgerError] | None = None
    advice_if_lost: str = "It is safe to make the call again."

    @property
    def advice(self) -> str:
        """What to do if the call got no answer."""
        resume = f"Make the same call with the key {self.key!r}: it cannot spend twice."
        return self.advice_if_lost if self.key is None else f"It may have started. {resume}"

    def request(self, http: httpx.Client | httpx.AsyncClient, chunks: Any) -> httpx.Request:
        """`chunks` iterates over the upload, if there is one, in the way that `http` needs."""
        options: dict[str, Any] = {}
        if self.upload is not None:
            size = str(self.upload.seek(0, 2))
            options = {
                "content": chunks,
                "headers": {"Content-Type": "application/octet-stream", "Content-Length": size},
                # The server is silent for as long as it takes to load the history.
                "timeout": httpx.Timeout(**http.timeout.as_dict() | {"read": None}),
            }
        try:
            if self.body is not None:
                text = json.dumps(self.body, allow_nan=False, ensure_ascii=False, default=plain)
                options = {"content": text, "headers": {"Content-Type": "application/json"}}
            return http.build_request(self.method, self.path, params=given(**self.query), **options)
        except (TypeError, ValueError, RecursionError, httpx.InvalidURL) as error:
            raise InvalidInput(
                f"The call cannot be sent ({error}). Give finite numbers, valid text, lists and "
                "dicts. A test with no p-value should be abandoned."
            ) from None

    def chunks(self) -> Iterator[bytes]:
        if self.upload is not None:
            size = self.upload.seek(0, 2)
            self.upload.seek(0)
            while chunk := self.upload.read(1 << 18):
                yield chunk
                if self.progress:
                    self.progress("Sending", self.upload.tell(), size)

    def parse(self, content: bytes) -> Any:
        if self.answer == list[TestInfo]:
            return Tests.model_validate_json(content).items
        if self.answer is str:
            return content.decode()
        return _adapter(self.answer).validate_json(content)

    def progress_in(self, response: httpx.Response) -> ProgressLines | None:
        """A reader for the answer, if it is one that reports progress."""
        lined = response.headers.get("content-type", "").startswith("application/x-ndjson")
        return ProgressLines(self.progress) if self.progress and lined else None


def listing(where: str, item: Any, limit: int = MAX_PAGE, **query: Any) -> ServiceCall[Page[Any]]:
    """The call for the first page of a list whose items have the model `item`."""
    return ServiceCall("GET", where, Page[item], {**query, "limit": limit})


def next_page(call: ServiceCall[Page[T]], page: Page[T]) -> ServiceCall[Page[T]] | None:
    if page.next_cursor is None:
        return None
    return replace(call, query={**call.query, "cursor": page.next_cursor})


def path(template: str, part: str) -> str:
    """The path with a name or an id put in. One that could lead to another route is refused.

    Quoting alone is not enough: URLs resolve dots, and the server decodes %2F before it routes.
    """
    if not isinstance(part, str) or part in ("", ".", "..") or "/" in part:
        raise InvalidInput(
            f"{part!r:.80} is no stream's name and no id. Check it. If you have only a key, list "
            "the stream's tests or experiments with that key to find the id."
        )
    return template.format(quote(part, safe="", errors="replace"))


def given(**members: Any) -> dict[str, Any]:
    """The members that are not None. An older server refuses a newer field, even as null."""
    return {name: value for name, value in members.items() if value is not None}


def body_from(arguments: Mapping[str, Any], *left_out: str) -> dict[str, Any]:
    """A request's body from a method's `locals()`, so that its signature alone lists the members.

    A flag that is off is left out, as None is.
    """
    return {
        name: value
        for name, value in arguments.items()
        if name not in ("self", *left_out) and value is not None and value is not False
    }


def plain(value: Any) -> Any:
    """What `json.dumps` should write for a value of a type that it does not know."""
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, Answer):  # Such as an arm of an earlier answer.
        return value.model_dump(exclude_none=True)
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays.
        return value.tolist()
    raise TypeError(f"JSON has no {type(value).__name__}")
