"""What all answers share."""

from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

T = TypeVar("T")

PROBLEM_TYPE = "urn:alphaledger:problem:"


class Answer(BaseModel):
    """Members that a later release adds are kept, not refused."""

    model_config = ConfigDict(extra="allow", frozen=True)


class Problem(Answer):
    """An RFC 9457 problem."""

    type: str = Field(description=f"{PROBLEM_TYPE} and a stable code.")
    title: str
    status: int
    detail: str = Field(description="The cause and the remedy.")
    field: str | None = Field(None, description="The input at fault, where there is one.")


class Notice(Answer):
    """A warning: the call was taken, but its user should know something."""

    code: str = Field(description="Stable, for programs. A later release may add codes.")
    message: str = Field(description="The cause and the remedy, for people.")


class Page(Answer, Generic[T]):
    """Part of a list."""

    items: list[T]
    next_cursor: str | None = Field(description="Pass as `cursor` for more. Null at the end.")
