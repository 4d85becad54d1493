"""What an answer, or the lack of one, means: a result, a problem, or a wait and another try."""

import logging
import random
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Generic, TypeVar

import httpx

from alphaledger.client.calls import ServiceCall
from alphaledger.contract import PROBLEM_TYPE, Problem
from alphaledger.core.errors import AlphaledgerError, Unavailable, kinds

T = TypeVar("T")
# Answers' warnings are logged: warnings.warn can be set to raise, after the call has taken effect.
log = logging.getLogger("alphaledger.client")

_TEMPORARY = (502, 503, 504)
# The server can give these before it reads the ledger, so they do not rule out an earlier success.
_BEFORE_THE_LEDGER = (401, 403, 408, 500)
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

    def __init__(self, call: ServiceCall[T], url: httpx.URL, retries: int, backoff: float) -> None:
        self._call, self._retries, self._backoff = call, retries, backoff
        self._server = f"{url.scheme}://{url.netloc.decode()}"  # Without any password.
        self._failures = 0
        self._may_have_arrived = False

    def wait_after(self, failure: httpx.RequestError | httpx.Response) -> float:
        """The seconds until the next attempt. Raises if there should be none."""
        asked = 0.0
        if isinstance(failure, httpx.Response):
            problem, ours = _problem(failure)
            # A bare 500 is what a server sends when it is stopped in the middle of a commit.
            if failure.status_code not in _TEMPORARY and (ours or failure.status_code < 500):
                raise self._final(problem, ours)
            cause, asked = problem.detail, retry_after(failure)
        else:
            cause = str(failure) or type(failure).__name__
        self._may_have_arrived |= not isinstance(failure, _NEVER_SENT)
        unsafe = self._may_have_arrived and not self._call.repeatable
        if unsafe or self._failures >= self._retries or asked > _LONGEST_WAIT:
            raise self.no_answer(cause, sent=self._may_have_arrived)
        longest = self._backoff * 2.0 ** min(self._failures, _MOST_DOUBLINGS)
        self._failures += 1
        return asked + _JITTER.uniform(longest / 2, longest)

    def _final(self, problem: AlphaledgerError, ours: bool) -> AlphaledgerError:
        """The error to raise: `NoAnswer` if an earlier, unanswered attempt may have worked."""
        call = self._call
        if self._may_have_arrived and call.method != "GET":
            if type(problem) is call.error_if_done:
                return self.no_answer("the first answer was lost")
            if not ours or problem.status in _BEFORE_THE_LEDGER:
                return self.no_answer(f"the first answer was lost; then: {problem.detail}")
        if call.key is not None and problem.status >= 500:
            return type(problem)(f"{problem.detail} {call.advice}", **problem.extra, key=call.key)
        return problem

    def result(self, response: httpx.Response) -> T:
        """The parsed answer. Its warnings are logged, for callers who read only the verdict."""
        try:
            found: T = self._call.parse(response.content)
        except ValueError as error:
            raise self.no_answer("what it sent is not alphaledger's; check the URL") from error
        for answer in found if isinstance(found, list) else [found]:
            about = f"{answer.id}: " if hasattr(answer, "id") else ""
            for warning in getattr(answer, "warnings", ()):
                log.warning("%s%s", about, getattr(warning, "message", warning))
        return found

    def no_answer(self, cause: str, sent: bool = True) -> NoAnswer:
        advice = self._call.advice
        if not sent:
            advice = "Nothing was sent. Check the URL, and that `alphaledger serve` is running."
        detail = f"No answer from {self._server} ({cause.rstrip('.')}). {advice}"
        return NoAnswer(detail, key=self._call.key)


def _problem(response: httpx.Response) -> tuple[AlphaledgerError, bool]:
    """The error, and whether it is alphaledger's own."""
    status = response.status_code
    # A proxy's answer, or a newer release's code, gets the most general class with its status.
    general = [kind for kind in AlphaledgerError.__subclasses__() if kind.status == status]
    kind = general[0] if general else AlphaledgerError
    try:
        problem = Problem.model_validate_json(response.content)
    except ValueError:
        problem = None
    if problem is None or not problem.type.startswith(PROBLEM_TYPE):
        if status >= 500:
            return kind(f"HTTP {status}, with no reason from alphaledger"), False
        text = f"HTTP {status} came from something other than alphaledger. Check the URL."
        return kind(text), False
    extra = problem.model_dump(exclude={"type", "title", "status", "detail"}, exclude_none=True)
    kind = kinds().get(problem.type.removeprefix(PROBLEM_TYPE), kind)
    return kind(problem.detail, **extra), True


def retry_after(response: httpx.Response) -> float:
    """The seconds that the Retry-After header asks for, or 0."""
    text = response.headers.get("retry-after", "").strip()
    if text.isdecimal():
        return float(text)
    with suppress(ValueError, TypeError):
        return max((parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds(), 0.0)
    return 0.0
