import hashlib
import json
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

BlockState = dict[str, Any]


@dataclass(frozen=True)
class State:
    """All that the next day needs of the days so far. Its JSON keeps every bit of every number."""

    day: date
    blocks: dict[str, BlockState]
    ended: bool = False

    @cached_property
    def encoded(self) -> bytes:
        content = {"day": self.day.isoformat(), "blocks": self.blocks, "ended": self.ended}
        return json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False).encode()

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.encoded).hexdigest()

    @classmethod
    def decode(cls, encoded: bytes) -> "State":
        content = json.loads(encoded)
        state = cls(date.fromisoformat(content["day"]), content["blocks"], content["ended"])
        vars(state)["encoded"] = encoded
        return state
