from datetime import date
from typing import Any, Literal

from administration.ledger.payloads import Payload, event_type

Status = Literal["open", "consulting", "ordered", "closed"]
NoteKind = Literal["remark", "comment", "answer", "sign-off"]


class _AboutACase(Payload):
    content: dict[str, Any]  # an update replaces only the keys that it has
    blobs: list[str]  # those that the content names
    indices: list[str]
    families: list[str]
    due: date | None  # when somebody must next act

    def blob_hashes(self) -> list[str]:
        return self.blobs


@event_type("case.opened")
class CaseOpened(_AboutACase):
    page = "case"

    kind: str
    title: str

    def summary(self) -> str:
        return self.title


@event_type("case.updated")
class CaseUpdated(_AboutACase):
    case: int
    status: Status
    what: str

    def summary(self) -> str:
        return self.what


@event_type("case.noted")
class CaseNoted(Payload):
    """Its text is the event's reason."""

    case: int
    kind: NoteKind
    answers: int | None
    confidential: bool

    def summary(self) -> str:
        return f"{'Confidential ' * self.confidential}{self.kind}".capitalize()


@event_type("procedure.departed")
class ProcedureDeparted(Payload):
    description: str

    def summary(self) -> str:
        return self.description
