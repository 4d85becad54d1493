"""Every kind of problem, shared by the core, the service and the client.

A class fixes the problem's stable `code`, its HTTP status and its title. The message names the
cause and the remedy. Whatever raises one of these has changed nothing.
"""

from typing import Any, ClassVar


class AlphaledgerError(Exception):
    """The base of all problems.

    Args:
        detail: The cause and the remedy, for people.
        extra: Facts for programs, such as `field` or `max_lag`.
    """

    code: ClassVar[str] = "internal-error"
    status: ClassVar[int] = 500
    title: ClassVar[str] = "Internal error"

    def __init__(self, detail: str, **extra: Any) -> None:
        super().__init__(detail)
        self.detail = detail
        self.extra = extra

    def at(self, place: str, **extra: Any) -> "AlphaledgerError":
        """Locate the problem in a file or a list.

        Args:
            place: Where, as in "Row 7".
            extra: More facts.

        Returns:
            The same kind of problem, with the place before its message.
        """
        return type(self)(f"{place}: {self.detail}", **(self.extra | extra))


class InvalidInput(AlphaledgerError, ValueError):
    """A value is missing, malformed or impossible. `extra["field"]` may name it."""

    code, status, title = "invalid-input", 422, "The input is not valid"


class Unauthenticated(AlphaledgerError):
    """The token is missing, unknown, expired or revoked."""

    code, status, title = "unauthenticated", 401, "A valid token is needed"


class Forbidden(AlphaledgerError):
    """The caller's role, team or streams do not allow the call."""

    code, status, title = "forbidden", 403, "The caller may not do this"


class NotFound(AlphaledgerError, LookupError):
    """No such thing exists, or the caller may not see it."""

    code, status, title = "not-found", 404, "There is no such thing"


class MethodNotAllowed(AlphaledgerError):
    """The path exists, but takes another HTTP method."""

    code, status, title = "method-not-allowed", 405, "The route does not take this method"


class RequestTimeout(AlphaledgerError):
    """The request's body stopped arriving. Send it again."""

    code, status, title = "request-timeout", 408, "The request came too slowly"


class TooLarge(AlphaledgerError):
    """A body or a file is over its limit."""

    code, status, title = "too-large", 413, "The input is too large"


class UnsupportedMediaType(AlphaledgerError):
    """The body's Content-Type is not one that the route takes."""

    code, status, title = "unsupported-media-type", 415, "The content type is not accepted"


class QuotaExceeded(AlphaledgerError):
    """A cap stops the start. `extra["retry_after"]` is the seconds to wait."""

    code, status, title = "quota-exceeded", 429, "The team has reached its cap"


class Unavailable(AlphaledgerError):
    """The service or its database is busy or down. Make the same call again."""

    code, status, title = "unavailable", 503, "The service cannot do this now"


class Refused(AlphaledgerError):
    """The call is well formed, but clashes with the stream's state."""

    code, status, title = "refused", 409, "The call clashes with the stream's state"


class LagTooLarge(Refused):
    """The lag covers a result that a level has used. `extra["max_lag"]` is the most allowed."""

    code, title = "lag-too-large", "The lag reaches a released test"


class BatchClosed(Refused):
    """A start names a batch or a dataset that has been closed."""

    code, title = "batch-closed", "The batch is closed"


class HorizonReached(Refused):
    """The stream was set up for fewer tests than this start would make."""

    code, title = "horizon-reached", "The stream has taken all its tests"


class StreamStopped(Refused):
    """The procedure's own rule allows no further test."""

    code, title = "stream-stopped", "The procedure has stopped for good"


class StillRunning(Refused):
    """The procedure allows no start until the running test has ended."""

    code, title = "still-running", "The procedure takes one test at a time"


class AlreadyEnded(Refused):
    """The test has ended already. To change its result, correct it."""

    code, title = "already-ended", "The test has ended with another outcome"


class NotEnded(Refused):
    """The test is still running, so there is nothing to correct."""

    code, title = "not-ended", "The test has no outcome to correct"


class LimitReached(Refused):
    """A limit on a number, such as of looks or corrections, has been reached."""

    code, title = "limit-reached", "No more of these are taken"


class StreamExists(Refused):
    """The name is taken by a stream with other settings."""

    code, title = "stream-exists", "The stream exists with other settings"


class StreamArchived(Refused):
    """The stream takes no more starts."""

    code, title = "stream-archived", "The stream is archived"


class StreamNotEmpty(Refused):
    """A history can be imported only into a stream with no tests."""

    code, title = "stream-not-empty", "The stream already has tests"


class KeyReused(Refused):
    """An earlier start had this key, and other fields."""

    code, title = "key-reused", "The key belongs to a different start"


def kinds(base: type[AlphaledgerError] = AlphaledgerError) -> dict[str, type[AlphaledgerError]]:
    """List the kinds of problem.

    Args:
        base: The class whose subclasses are wanted.

    Returns:
        Each class by its code.
    """
    found = {base.code: base}
    for kind in base.__subclasses__():
        found = kinds(kind) | found
    return found
