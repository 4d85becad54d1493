"""Seals. A row that is in no ledger carries a hash of itself, for `verify` to check."""

import hashlib
import json
from dataclasses import fields, replace
from typing import Any, TypeVar

T = TypeVar("T")


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def seal_of(record: Any) -> str:
    """The order of a record's fields is thus a stored format. A new field needs a migration."""
    facts = [getattr(record, field.name) for field in fields(record) if field.name != "seal"]
    return sha256(json.dumps(facts, default=repr))


def sealed(record: T) -> T:
    return replace(record, seal=seal_of(record))  # type: ignore[type-var]


def is_intact(record: Any) -> bool:
    return bool(record.seal == seal_of(record))
