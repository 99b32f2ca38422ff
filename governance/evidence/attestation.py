"""A checkpoint as outsiders get it, and the check that one extends another."""

from pydantic import BaseModel, ValidationError

from administration.ledger import merkle
from administration.ledger.errors import TamperingError
from administration.ledger.signatures import Rotation, checkpoint_message, is_signed, predecessors


class Attestation(BaseModel):
    size: int
    root: str
    signed_at: str
    public_key: str
    signature: str
    rotations: list[Rotation]
    since: int | None = None  # the size of the earlier checkpoint that `proof` is for
    proof: list[str] = []

    @classmethod
    def checked(cls, content: bytes, name: str) -> "Attestation":
        try:
            found = cls.model_validate_json(content)
        except ValidationError as error:
            raise TamperingError(f"{name} is not a checkpoint: {error.errors()[0]['msg']}") from None
        if not is_signed(
            checkpoint_message(found.size, found.root, found.signed_at), found.signature, found.public_key
        ):
            raise TamperingError(f"{name} does not match its signature")
        return found

    def require_extension_of(self, earlier: "Attestation") -> None:
        retired = {each.old: each.size for each in predecessors(self.public_key, self.rotations)}
        if earlier.public_key != self.public_key and earlier.size > retired.get(earlier.public_key, 0):
            raise TamperingError("The earlier checkpoint is signed by a key that did not hand over to the later one's")
        if earlier.size != self.size and self.since != earlier.size:
            raise TamperingError(
                f"The later checkpoint has no proof for the size {earlier.size}; ask for one since that"
            )
        try:
            proof = [] if earlier.size == self.size else [bytes.fromhex(each) for each in self.proof]
            holds = merkle.extends(
                earlier.size, bytes.fromhex(earlier.root), self.size, bytes.fromhex(self.root), proof
            )
        except ValueError:
            holds = False
        if not holds:
            raise TamperingError("The later checkpoint does not extend the earlier one")
