from typing import Literal

from administration.ledger.payloads import Payload, event_type


@event_type("account.changed")
class AccountChanged(Payload):
    """What was done to an account. The address, password and second factor themselves stay out of the ledger."""

    account: str
    change: Literal["created", "deactivated", "reactivated", "email changed", "second factor reset", "password reset"]

    def summary(self) -> str:
        return f"{self.account}: {self.change}"


@event_type("role.granted")
class RoleGranted(Payload):
    account: str
    role: str
    family: str  # empty for all

    def summary(self) -> str:
        return f"{self.account} became {self.role} for {self.family or 'all families'}"


@event_type("role.revoked")
class RoleRevoked(Payload):
    account: str
    role: str
    family: str

    def summary(self) -> str:
        return f"{self.account} is no longer {self.role} for {self.family or 'all families'}"
