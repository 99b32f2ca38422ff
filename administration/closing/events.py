from administration.ledger.payloads import Payload, event_type


@event_type("close.signed_off")
class CloseSignedOff(Payload):
    """It holds only for the very result that was reviewed, on the event's effective date."""

    index: str
    level: str
    state: str
    doubts: str
    shown: list[str] = []  # each of the gate's doubts, as the signer saw it

    def summary(self) -> str:
        return f"Signed off the close of {self.index} at {self.level}"


@event_type("close.standing_approval")
class StandingApprovalSet(Payload):
    """While it stands, a close about which nothing is in doubt needs no person."""

    index: str
    stands: bool

    def summary(self) -> str:
        return f"{'Gave' if self.stands else 'Ended'} the standing approval of {self.index}"
