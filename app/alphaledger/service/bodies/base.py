"""What all bodies share."""

from collections.abc import Iterable
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from alphaledger.core import limits
from alphaledger.core.options import Option, unknown_name
from alphaledger.service.bodies import field_types

BULK_LIST = Field(min_length=1, max_length=limits.MAX_BULK, fail_fast=True)


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    known: ClassVar[frozenset[str]] = frozenset()

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        cls.known = frozenset(cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown(cls, given: Any) -> Any:
        """Stop at the first unknown field, where pydantic would list each of a million."""
        if isinstance(given, dict) and not given.keys() <= cls.known:
            name = next(name for name in given if name not in cls.known)
            raise unknown_name("field", name, cls.model_fields)
        return given

    def given(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}


def with_options(*options: Option) -> Any:
    """A base class with an optional field for each option, to be read by `Body.given`."""
    return create_model("Options", __base__=Body, **field_types.optional_fields(options))
