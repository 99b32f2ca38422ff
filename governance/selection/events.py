from datetime import date
from typing import Any, Literal

from administration.ledger.payloads import Payload, event_type

Step = Literal["approved", "returned", "accepted", "fixed", "announced", "effective", "superseded", "lapsed"]


@event_type("submission.received")
class SubmissionReceived(Payload):
    """Only one that passed every check."""

    page = "submission"

    family: str
    selection_day: date
    rebalance_day: date
    extraordinary: bool
    deadline: str  # with its offset
    late: bool
    file_name: str
    file: str  # the blob of what the party sent
    rows: str  # the blob of its parsed form
    verdicts: list[dict[str, Any]]
    pool: list[str] | None  # none unless it ran the screens
    corrects: bool = False  # it replaces weights that were announced or have taken effect

    def blob_hashes(self) -> list[str]:
        return [self.file, self.rows]

    def summary(self) -> str:
        return f"A {'late ' * self.late}{'correcting ' * self.corrects}submission for {self.selection_day}"


@event_type("submission.advanced")
class SubmissionAdvanced(Payload):
    submission: int
    step: Step

    def summary(self) -> str:
        return f"Submission {self.submission} is {self.step}"


@event_type("submission.message")
class MessageSent(Payload):
    submission: int
    text: str

    def summary(self) -> str:
        return f"A message about submission {self.submission}"


@event_type("selection.reminded")
class PartyReminded(Payload):
    family: str
    hours_before: int

    def summary(self) -> str:
        return f"Reminded the selection party of {self.family}"


@event_type("selection.missed")
class SelectionMissed(Payload):
    family: str
    in_a_row: int

    def summary(self) -> str:
        return f"{self.family} missed a selection, {self.in_a_row} in a row"


@event_type("selection.eligible_for_termination")
class EligibleForTermination(Payload):
    family: str

    def summary(self) -> str:
        return f"{self.family} is eligible for termination"


@event_type("mandate.list_reviewed")
class ListReviewed(Payload):
    family: str
    name: str

    def summary(self) -> str:
        return f"Reviewed the list {self.name} of {self.family}"
