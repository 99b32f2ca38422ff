from administration.ledger.payloads import Payload, event_type


@event_type("key.rotated")
class KeyRotated(Payload):
    is_shared = True

    old: str
    new: str

    def summary(self) -> str:
        return "Replaced the key that signs checkpoints"
