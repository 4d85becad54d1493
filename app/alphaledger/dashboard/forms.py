"""What was typed into a form, and what was wrong with it."""

import re
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from datetime import date
from typing import Annotated, Any, TypeVar

from fastapi import Query, Request
from pydantic import ValidationError
from starlette.datastructures import UploadFile

from alphaledger.core.errors import AlphaledgerError, InvalidInput, UnsupportedMediaType
from alphaledger.core.options import Option
from alphaledger.dashboard.cookies import check_csrf
from alphaledger.ledger.storage import clock
from alphaledger.service.bodies import Body
from alphaledger.service.web.problems import from_validation
from alphaledger.service.web.routes import media_type

B = TypeVar("B", bound=Body)
GET_AND_POST = ["GET", "POST"]  # One route shows a form, and takes it.
Number = Annotated[int | None, Query(ge=1, le=10**15)]  # Of a test or an event, in an address.
_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?) ?(%?)")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[, ][0-9]{3})+")


def _number(text: str) -> float | str:
    """Text that is no number stays text, for the field's own check to refuse in its own words."""
    match = _NUMBER.fullmatch(text.replace("−", "-")) if len(text) < 400 else None
    if match is None:
        return text
    value = float(match[1]) / (100 if match[2] else 1)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


class Form:
    def __init__(self, typed: Mapping[str, Any] | None = None) -> None:
        texts = ((name, v) for name, v in (typed or {}).items() if isinstance(v, str))
        self.values = {name: value.replace("\r\n", "\n") for name, value in texts}
        self._csrf = self.values.pop("csrf", "")
        # The button that was pressed: "confirm", "change", or none for a first look.
        self.step = self.values.pop("step", "")
        self.is_sent = False  # Whether to act on it. If not, it is only shown.
        self.error: AlphaledgerError | None = None
        self.error_is_placed = False

    def accept(self, request: Request) -> "Form":
        """Mark a posted form as sent, if its CSRF token is right and it does not ask to go back."""
        check_csrf(request, self._csrf)
        self.is_sent = self.step != "change"
        return self

    def text(self, name: str) -> str | None:
        return self.values.get(name, "").strip() or None

    def number(self, name: str) -> float | str | None:
        text = self.text(name)
        return None if text is None else _number(text)

    def whole_number(self, name: str) -> float | str | None:
        """A count, which may be written as 12,000. In other numbers a comma could be a point."""
        text = self.text(name) or ""
        return _number(re.sub("[, ]", "", text)) if _GROUPED.fullmatch(text) else self.number(name)

    def day(self, name: str, last_moment: bool = False) -> str | None:
        """The first or last moment of a day, in UTC."""
        if (text := self.text(name)) is None:
            return None
        try:
            day = date.fromisoformat(text)
        except ValueError:
            raise InvalidInput(f"{name} must be a date, such as 2027-03-31.", field=name) from None
        return f"{day}T23:59:59.999999Z" if last_moment else f"{day}T00:00:00.000000Z"

    def as_of(self) -> str | None:
        """When a look's data ends: with the day that was chosen, or now if that day is today."""
        end = self.day("as_of", last_moment=True)
        return None if end and end[:10] == clock.now()[:10] else end

    def options(self, options: Iterable[Option], prefix: str = "") -> dict[str, Any]:
        """The options that were filled in. An object's parts are fields named `object.part`."""
        found: dict[str, Any] = {}
        for option in options:
            name = prefix + option.name
            text = self.text(name)
            value: Any = text
            if option.kind == "object":
                value = self.options(option.parts, f"{name}.") or None
            elif text and option.kind == "numbers":
                value = [_number(item) for item in text.replace(",", " ").split()]
            elif text and option.kind == "boolean":
                value = True
            elif option.kind == "integer":
                value = self.whole_number(name)
            elif option.kind == "time":
                value = self.day(name, last_moment=True)
            elif option.kind == "number":
                value = self.number(name)
            if value is not None:
                found[option.name] = value
        return found

    @contextmanager
    def checking(self, fallback: str = "") -> Iterator[None]:
        """Keep a refusal to show on the form. One about no field of it goes to `fallback`."""
        try:
            yield
        except AlphaledgerError as error:
            if fallback and error.extra.get("field") not in self.values:
                error.extra["field"] = fallback
            self.error = error

    def error_at(self, name: str) -> str | None:
        """The error, if it is this field's. One that no field takes goes above the form."""
        if self.error is None or self.error.extra.get("field") != name:
            return None
        self.error_is_placed = True
        return self.error.detail

    def concerns(self, names: Iterable[str]) -> bool:
        """Whether any of these fields is filled in, or at fault."""
        at_fault = self.error and self.error.extra.get("field")
        return any(self.text(name) or name == at_fault for name in names)

    @property
    def status(self) -> int:
        return self.error.status if self.error else 200


async def form_of(request: Request, first: Mapping[str, str] | None = None) -> Form:
    """The form that was posted, or else a new one with these values. Check the role first."""
    if request.method != "POST":
        return Form(first)
    if media_type(request) != "application/x-www-form-urlencoded":
        raise UnsupportedMediaType("This address takes the dashboard's own form. Open it again.")
    return Form(await request.form(max_fields=100)).accept(request)


@asynccontextmanager
async def form_and_file(
    request: Request, most_fields: int
) -> AsyncIterator[tuple[Form, UploadFile | None]]:
    """The form that was posted, and its file if one was chosen."""
    async with request.form(max_files=1, max_fields=most_fields) as sent:
        file = sent.get("file")
        chosen = file if isinstance(file, UploadFile) and file.filename else None
        yield Form(sent).accept(request), chosen


def validated(body: type[B], **given: Any) -> B:
    """Run the API's own checks. A value of None is left out."""
    try:
        return body.model_validate({name: v for name, v in given.items() if v is not None})
    except ValidationError as error:
        raise from_validation(dict(error.errors()[0])) from None
