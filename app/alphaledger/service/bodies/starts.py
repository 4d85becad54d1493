"""Bodies that start tests."""

from typing import TYPE_CHECKING, Any

from pydantic import ConfigDict, model_validator

from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import FIELDS
from alphaledger.core.settings import START_FIELDS
from alphaledger.core.steps import StartStep
from alphaledger.ledger.access.rights import Caller
from alphaledger.service.bodies import field_types
from alphaledger.service.bodies.base import BULK_LIST, Body, with_options

if TYPE_CHECKING:
    _WithFields = Body
else:
    _WithFields = with_options(*FIELDS, *START_FIELDS.values())


def start_step(given: dict[str, Any], caller: Caller) -> StartStep:
    """The step of a start with these checked fields."""
    own = {name: given.pop(name) for name in START_FIELDS if name in given}
    return StartStep(row=0, fields=own or None, **{"team": caller.team, **given})


class NewTest(_WithFields):
    def step(self, caller: Caller) -> StartStep:
        return start_step(self.given(self.model_fields_set - {"stream"}), caller)


class Start(NewTest):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"stream": "checkout", "key": "green-button"}]}
    )

    stream: field_types.StreamName


class BulkStart(Body):
    stream: field_types.StreamName
    tests: list[NewTest] = BULK_LIST
    close_batch: field_types.CloseBatch = None

    @model_validator(mode="before")
    @classmethod
    def _names_its_stream_once(cls, given: Any) -> Any:
        """A list of single starts' bodies is the likeliest first try."""
        tests = given.get("tests") if isinstance(given, dict) else None
        if (
            isinstance(tests, list)
            and tests
            and isinstance(tests[0], dict)
            and "stream" in tests[0]
        ):
            raise InvalidInput(
                "A bulk start is for one stream. Give stream once, beside tests, and not in each.",
                field="stream",
                item=0,
            )
        return given
