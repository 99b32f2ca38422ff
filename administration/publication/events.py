from datetime import date

from administration.ledger.payloads import Payload, event_type


@event_type("notice.published")
class NoticePublished(Payload):
    page = "notice"

    kind: str
    indices: list[str]
    title: str
    text: str

    def summary(self) -> str:
        return self.title


@event_type("adjustments.noticed")
class AdjustmentsNoticed(Payload):
    """All the coming actions of which clients have been told so far."""

    index: str
    lines: list[str]

    def summary(self) -> str:
        return f"Coming adjustments of {self.index} that are noticed: {len(self.lines):,}"


@event_type("adjustments.short_notice")
class NoticeWasShort(Payload):
    """A departure from procedure. The reason is that of the load which brought each action."""

    index: str
    lines: list[str]

    def summary(self) -> str:
        return f"Less than two trading days' notice for {self.index}: {' '.join(self.lines)}"


@event_type("files.issued")
class FilesIssued(Payload):
    index: str
    version: int
    day: date
    hashes: dict[str, str]

    def summary(self) -> str:
        return f"Version {self.version} of the files of {self.index} for {self.day}"


@event_type("index.publicity_set")
class PublicitySet(Payload):
    index: str
    is_public: bool

    def summary(self) -> str:
        return f"{self.index} has {'a' if self.is_public else 'no'} public page"
