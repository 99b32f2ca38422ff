from typing import Literal

from administration.ledger.payloads import Payload, event_type


@event_type("account.changed")
class AccountChanged(Payload):
    """What was done to an account. Passwords, tokens and the second factor's key stay out of the ledger."""

    account: str
    change: Literal[
        "created",
        "deactivated",
        "reactivated",
        "email changed",
        "second factor reset",
        "password reset",
        "password link sent",
        "token issued",
    ]
    old: str = ""
    new: str = ""
    controllers: list[str] = []  # who could now be using the account; if anybody, it needs confirmation
    suspends_votes: bool = False

    def summary(self) -> str:
        values = f" from {self.old} to {self.new or 'none'}" if self.old else f" ({self.new})" if self.new else ""
        return f"{self.account}: {self.change}{values}"


@event_type("account.confirmed")
class AccountConfirmed(Payload):
    """Somebody checked that the account is in its owner's hands. The event's reason says how."""

    account: str
    changes: list[int]
    is_independent: bool  # false if the command line confirmed its own change, since no account could

    def summary(self) -> str:
        return f"{self.account}: confirmed{'' if self.is_independent else ', with no second person available'}"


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
