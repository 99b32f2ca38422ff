from administration.ledger.log import Act, append
from administration.ledger.payloads import Payload, event_type


@event_type("test.noted")
class Noted(Payload):
    text: str


def note(text, key=None):
    return append(Noted(text=text), Act("operations", key=key))
