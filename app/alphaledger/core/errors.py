"""Every kind of problem, shared by the core, the service and the client.

A class fixes the problem's stable `code`, its HTTP status and its title. The message names the
cause and the remedy. Whatever raises one of these has changed nothing.
"""

from typing import Any, ClassVar


class AlphaledgerError(Exception):
    """The base of all problems. `extra` holds facts for programs, such as `field` or `max_lag`."""

    code: ClassVar[str] = "internal-error"
    status: ClassVar[int] = 500
    title: ClassVar[str] = "Internal error"

    def __init__(self, detail: str, **extra: Any) -> None:
        super().__init__(detail)
        self.detail = detail
        self.extra = extra

    def at(self, place: str, **extra: Any) -> "AlphaledgerError":
        """The same problem, located in a file or a list."""
        return type(self)(f"{place}: {self.detail}", **(self.extra | extra))


class InvalidInput(AlphaledgerError, ValueError):
    code, status, title = "invalid-input", 422, "The input is not valid"


class Unauthenticated(AlphaledgerError):
    code, status, title = "unauthenticated", 401, "A valid token is needed"


class Forbidden(AlphaledgerError):
    code, status, title = "forbidden", 403, "The caller may not do this"


class NotFound(AlphaledgerError, LookupError):
    code, status, title = "not-found", 404, "There is no such thing"


class MethodNotAllowed(AlphaledgerError):
    code, status, title = "method-not-allowed", 405, "The route does not take this method"


class RequestTimeout(AlphaledgerError):
    code, status, title = "request-timeout", 408, "The request came too slowly"


class TooLarge(AlphaledgerError):
    code, status, title = "too-large", 413, "The input is too large"


class UnsupportedMediaType(AlphaledgerError):
    code, status, title = "unsupported-media-type", 415, "The content type is not accepted"


class QuotaExceeded(AlphaledgerError):
    code, status, title = "quota-exceeded", 429, "The team has reached its cap"


class Unavailable(AlphaledgerError):
    code, status, title = "unavailable", 503, "The service cannot do this now"


class Refused(AlphaledgerError):
    """The call is well formed, but clashes with the stream's state."""

    code, status, title = "refused", 409, "The call clashes with the stream's state"


class LagTooLarge(Refused):
    code, title = "lag-too-large", "The lag reaches a released test"


class BatchClosed(Refused):
    code, title = "batch-closed", "The batch is closed"


class HorizonReached(Refused):
    code, title = "horizon-reached", "The stream has taken all its tests"


class StreamStopped(Refused):
    code, title = "stream-stopped", "The procedure has stopped for good"


class StillRunning(Refused):
    code, title = "still-running", "The procedure takes one test at a time"


class AlreadyEnded(Refused):
    code, title = "already-ended", "The test has ended with another outcome"


class NotEnded(Refused):
    code, title = "not-ended", "The test has no outcome to correct"


class LimitReached(Refused):
    code, title = "limit-reached", "No more of these are taken"


class StreamExists(Refused):
    code, title = "stream-exists", "The stream exists with other settings"


class StreamArchived(Refused):
    code, title = "stream-archived", "The stream is archived"


class StreamNotEmpty(Refused):
    code, title = "stream-not-empty", "The stream already has tests"


class KeyReused(Refused):
    code, title = "key-reused", "The key belongs to a different start"


def kinds(base: type[AlphaledgerError] = AlphaledgerError) -> dict[str, type[AlphaledgerError]]:
    """Each problem class by its code."""
    found = {base.code: base}
    for kind in base.__subclasses__():
        found = kinds(kind) | found
    return found
