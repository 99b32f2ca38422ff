"""Event types: a stable name and a versioned payload for each."""

import json
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict

from administration.ledger.models import Event
from calculation.errors import IndexLedgerError


class Payload(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    type_name: ClassVar[str]
    schema_version: ClassVar[int]
    is_shared: ClassVar[bool] = False  # it concerns every family, and gives away nothing of any
    is_frequent: ClassVar[bool] = False  # it comes all day long, so lists leave it out unless it is asked for
    page: ClassVar[str | None] = None  # the route that shows what the event made, by its position

    @classmethod
    def upcast(cls, content: dict[str, Any], version: int) -> dict[str, Any]:
        """Turn a payload of `version` into one of the next. A type overrides this when it raises its version."""
        raise IndexLedgerError(f"There is no way to read version {version} of {cls.type_name}")

    def blob_hashes(self) -> list[str]:
        return []

    def summary(self) -> str:
        return self.type_name


P = TypeVar("P", bound=Payload)
EVENT_TYPES: dict[str, type[Payload]] = {}


def event_type(name: str, version: int = 1) -> Callable[[type[P]], type[P]]:
    def register(payload_class: type[P]) -> type[P]:
        payload_class.type_name, payload_class.schema_version = name, version
        EVENT_TYPES[name] = payload_class
        return payload_class

    return register


def frequent_types() -> list[str]:
    return [name for name, payload_class in EVENT_TYPES.items() if payload_class.is_frequent]


def canonical_json(content: Any) -> str:
    return json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)


def payload_of(event: Event) -> Payload:
    payload_class = EVENT_TYPES.get(event.type)
    if payload_class is None or event.schema_version > payload_class.schema_version:
        raise IndexLedgerError(
            f"Event {event.position} is version {event.schema_version} of {event.type}, "
            "which a later IndexLedger wrote; upgrade to read it"
        )
    content = event.content
    for version in range(event.schema_version, payload_class.schema_version):
        content = payload_class.upcast(content, version)
    return payload_class.model_validate(content)


def payload_as(payload_class: type[P], event: Event) -> P:
    payload = payload_of(event)
    if not isinstance(payload, payload_class):
        raise IndexLedgerError(f"Event {event.position} is {event.type}; expected {payload_class.type_name}")
    return payload
