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
