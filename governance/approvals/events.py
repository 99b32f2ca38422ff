from typing import Any, Literal

from administration.ledger.payloads import Payload, event_type


@event_type("proposal.made")
class ProposalMade(Payload):
    page = "proposal"

    kind: str
    family: str
    about: str  # an index's id, or whatever else the kind is about
    title: str
    content: dict[str, Any]  # exactly what would be done
    impact: dict[str, str]  # what that would mean, in words
    power: str  # that a voter must have over the family
    committee: str  # empty if anybody with that power may vote
    members: list[str]  # the committee's, when the proposal was made
    quorum: int
    barred: list[str]  # besides the proposer: those who had a hand in it

    def summary(self) -> str:
        return self.title


@event_type("proposal.revised")
class ProposalRevised(Payload):
    """Every earlier vote is void."""

    proposal: int
    content: dict[str, Any]
    impact: dict[str, str]

    def summary(self) -> str:
        return f"Revised proposal {self.proposal}"


@event_type("vote.cast")
class VoteCast(Payload):
    proposal: int
    version: int  # the position of the event that gave the content which was reviewed
    approves: bool

    def summary(self) -> str:
        return f"A vote {'for' if self.approves else 'against'} proposal {self.proposal}"


@event_type("proposal.closed")
class ProposalClosed(Payload):
    proposal: int
    outcome: Literal["approved", "rejected", "withdrawn"]

    def summary(self) -> str:
        return f"Proposal {self.proposal} was {self.outcome}"


@event_type("committee.formed")
class CommitteeFormed(Payload):
    """It replaces any earlier committee of that name."""

    name: str
    family: str  # empty for every family that has none of its own
    members: list[str]
    quorum: int

    def summary(self) -> str:
        return f"{self.name}: {len(self.members)} members, of whom {self.quorum} must agree"


@event_type("conflict.declared")
class ConflictDeclared(Payload):
    """The event's reason describes it."""

    account: str
    family: str  # empty for all

    def summary(self) -> str:
        return f"{self.account} has a conflict of interest over {self.family or 'every family'}"


@event_type("conflict.ended")
class ConflictEnded(Payload):
    conflict: int

    def summary(self) -> str:
        return f"The conflict of interest {self.conflict} has ended"
