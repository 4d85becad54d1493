"""What an answer, or the lack of one, means: a result, a problem, or a wait and another try."""

import random
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Generic, TypeVar

import httpx

from alphaledger.client.calls import Call
from alphaledger.contract import PROBLEM_TYPE, Problem
from alphaledger.core.errors import AlphaledgerError, Unavailable, kinds

T = TypeVar("T")

_PASSING = (502, 503, 504)
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_MOST_DOUBLINGS = 5
_LONGEST_WAIT = 60  # Seconds.
# Seeding `random` must not put clients in step, and a retry must not disturb the caller's draws.
_JITTER = random.SystemRandom()


class NoAnswer(Unavailable):
    """The client gave up. Unlike after any other problem, the call may have taken effect."""

    @property
    def key(self) -> str | None:
        """For a start: make the same call with this `key` to resume without spending twice."""
        return self.extra.get("key")


class Attempts(Generic[T]):
    """The attempts at one call."""

    def __init__(self, call: Call[T], url: httpx.URL, retries: int, backoff: float) -> None:
        self._call, self._retries, self._backoff = call, retries, backoff
        self._server = f"{url.scheme}://{url.netloc.decode()}"  # Without any password.
        self._failures = 0
        self._may_have_arrived = False

    def wait_after(self, failure: httpx.RequestError | httpx.Response) -> float:
        """The seconds until the next attempt. Raises if there should be none."""
        asked = 0.0
        if isinstance(failure, httpx.Response):
            problem = _problem(failure)
            if failure.status_code not in _PASSING:
                if self._may_have_arrived and type(problem) is self._call.echo:
                    raise self.no_answer("the first answer was lost") from problem
                raise problem
            cause, asked = problem.detail, _retry_after(failure)
        else:
            cause = str(failure) or type(failure).__name__
        self._may_have_arrived |= not isinstance(failure, _NEVER_SENT)
        unsafe = self._may_have_arrived and not self._call.repeatable
        if unsafe or self._failures >= self._retries or asked > _LONGEST_WAIT:
            raise self.no_answer(cause, sent=self._may_have_arrived)
        longest = self._backoff * 2.0 ** min(self._failures, _MOST_DOUBLINGS)
        self._failures += 1
        return asked + _JITTER.uniform(longest / 2, longest)

    def result(self, response: httpx.Response) -> T:
        try:
            return self._call.parse(response.content)
        except ValueError as error:
            raise self.no_answer("what it sent is not alphaledger's; check the URL") from error

    def no_answer(self, cause: str, sent: bool = True) -> NoAnswer:
        advice = self._call.if_lost
        if not sent:
            advice = "Nothing was sent. Check the URL, and that `alphaledger serve` is running."
        detail = f"No answer from {self._server} ({cause.rstrip('.')}). {advice}"
        return NoAnswer(detail, key=self._call.key)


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


def _problem(response: httpx.Response) -> AlphaledgerError:
    status = response.status_code
    # A proxy's answer, or a newer release's code, gets the most general class with its status.
    general = [kind for kind in AlphaledgerError.__subclasses__() if kind.status == status]
    kind = general[0] if general else AlphaledgerError
    try:
        problem = Problem.model_validate_json(response.content)
    except ValueError:
        return kind(f"HTTP {status} came from something other than alphaledger. Check the URL.")
    extra = problem.model_dump(exclude={"type", "title", "status", "detail"}, exclude_none=True)
    return kinds().get(problem.type.removeprefix(PROBLEM_TYPE), kind)(problem.detail, **extra)


def _retry_after(response: httpx.Response) -> float:
    text = response.headers.get("retry-after", "").strip()
    if text.isdecimal():
        return float(text)
    with suppress(ValueError, TypeError):
        return max((parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds(), 0.0)
    return 0.0
