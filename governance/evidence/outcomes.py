"""What reading each input again showed, and how `verify` words it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum


class Outcome(Enum):
    """An input that contradicts its record under the present reader has no outcome, since the pack fails."""

    REPRODUCED = "with the recorded options and aliases, each gives its parsed form"
    REPRODUCED_ACROSS_READERS = "another version of the reader stored them, and this one gives the same parsed form"
    REPRODUCED_WITHOUT_RECORD = (
        "they were stored with no reading options or reader version; "
        "with the default options or their source's, each gives its parsed form"
    )
    NOT_SHOWN = "not shown"


@dataclass(frozen=True)
class InputCheck:
    position: int
    file_name: str
    outcome: Outcome
    explanation: str = ""  # why it was not shown

    def __str__(self) -> str:
        text = f"Event {self.position}, {self.file_name}: {self.explanation}"
        return "".join(each if each.isprintable() else "?" for each in text)  # A name must not add a line of its own.


def not_shown(checks: Sequence[InputCheck]) -> list[InputCheck]:
    return [each for each in checks if each.outcome is Outcome.NOT_SHOWN]


def report(checks: Sequence[InputCheck]) -> Iterator[str]:
    """Yield a line for each way in which inputs were reproduced, and one for each input that was not."""
    counts = Counter(each.outcome for each in checks)
    for outcome in Outcome:
        if counts[outcome] and outcome is not Outcome.NOT_SHOWN:
            yield f"Read {_inputs(counts[outcome])} again: {outcome.value}"
    if doubtful := not_shown(checks):
        yield (
            f"NOT SHOWN for {_inputs(len(doubtful))}: that the stored form follows from the file as received. "
            "The levels were recalculated from the stored form"
        )
        yield from (f"  {each}" for each in doubtful)


def _inputs(count: int) -> str:
    return f"{count:,} {'input' if count == 1 else 'inputs'}"
