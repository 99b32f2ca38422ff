"""The combined ratio, and the group that it puts a candidate in."""

from decimal import Decimal
from typing import NamedTuple

from calculation.definition.mandate import NEWCOMER, OUT, RATIO, Move, Scoring
from calculation.mandate.rows import Breach, Row, UnusableError, exact, settled, within


class Score(NamedTuple):
    ratio: Decimal
    group: str
    move: Move | None  # the one that applied, if any did


def score(scoring: Scoring, row: Row, present: str | None) -> Score:
    """The first move that fits decides. With none, a member keeps its group and a newcomer stays out."""
    present = NEWCOMER if present in (None, OUT) else present
    if present != NEWCOMER and present not in scoring.groups:
        raise UnusableError(Breach(row.instrument, "group", repr(present), f"{' or '.join(scoring.groups)}, or empty"))
    ratio = settled(
        sum(
            (
                exact(part.weight)
                * sum(_points(scoring, row, column) for column in part.average_of)
                / len(part.average_of)
                for part in scoring.parts
            ),
            Decimal(),
        )
    )
    for move in scoring.moves:
        if present in move.of and all(
            within(ratio if column == RATIO else row.number(column), bounds) for column, bounds in move.when.items()
        ):
            return Score(ratio, move.to, move)
    return Score(ratio, OUT if present == NEWCOMER else str(present), None)


def _points(scoring: Scoring, row: Row, column: str) -> Decimal:
    value = row.number(column)
    return next((exact(band.score) for band in scoring.bands.get(column, ()) if within(value, band)), value)
