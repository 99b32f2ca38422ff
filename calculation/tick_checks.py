"""Which of one day's ticks of an instrument or a currency pair can be believed.

Ticks are gathered into series as they arrive, and a series ends where the price jumps. That needs no reference price,
so the same series can be judged again when a corporate action changes the reference during the day.
"""

from collections.abc import Callable, Sequence
from math import isnan, log10
from typing import Any, Literal, NamedTuple

Cause = Literal["reference", "neighbour", "no_reference", "decimal_point", "inverted"]
NEED_A_PERSON = ("decimal_point", "inverted")  # A feed repeats these faults, so later ticks prove nothing.
CONFIRMING_TICKS, CONFIRMING_SECONDS = 3, 10
_SERIES_KEPT, _LATEST_SERIES = 20, 10


class Tolerances(NamedTuple):
    """The largest moves, as fractions, that need no confirmation."""

    from_reference: float
    from_neighbour: float
    can_be_inverted: bool


TRADES, SPOT_RATES = Tolerances(0.20, 0.10, False), Tolerances(0.05, 0.02, True)


class Series(NamedTuple):
    """Successive ticks, each of which is near the one before. Times are seconds since 1970."""

    first_time: float
    first_value: float
    time: float
    value: float
    ticks: int  # with different times


class Doubt(NamedTuple):
    """A series that is set aside."""

    series: Series
    expected: float  # the last value that was believed, or else the reference; NaN if there is neither
    cause: Cause


def is_near(value: float, other: float, tolerance: float) -> bool:
    return abs(value - other) <= other * (tolerance + 1e-12)


def extend(series: list[Any], time: float, value: float, tolerances: Tolerances) -> None:
    """Add a tick that is no earlier than the last. The rows are plain sequences, so that they survive JSON."""
    if series and is_near(value, (last := series[-1])[3], tolerances.from_neighbour):
        series[-1] = (last[0], last[1], time, value, last[4] + (time > last[2]))
        return
    series.append((time, value, time, value, 1))
    if len(series) > _SERIES_KEPT:  # A feed that flaps would otherwise leave thousands.
        del series[min(range(len(series) - _LATEST_SERIES), key=lambda at: series[at][4])]


def is_plainly_sound(series: Sequence[Any], reference: float, tolerances: Tolerances) -> bool:
    """Say whether the ticks began near the reference and never jumped, as nearly all do."""
    return len(series) == 1 and is_near(series[0][1], reference, tolerances.from_reference)


def judge(
    series: Sequence[Any], reference: float, tolerances: Tolerances, is_confirmed: Callable[[Series], bool]
) -> tuple[Series | None, list[Doubt]]:
    """Return the last series that is believed, and those that are set aside.

    `is_confirmed` says whether a person has confirmed a series.
    """
    believed, doubts = None, []
    for each in map(Series._make, series):
        expected = believed.value if believed else reference
        tolerance = tolerances.from_neighbour if believed else tolerances.from_reference
        if is_near(each.first_value, expected, tolerance) or is_near(each.value, expected, tolerance):
            believed = each
            continue
        cause: Cause = "neighbour" if believed else "no_reference" if isnan(reference) else "reference"
        if not (isnan(expected) or is_near(each.first_value, reference, tolerances.from_reference)):
            cause = _fault_of_units(each.first_value, expected, tolerances) or cause
        has_lasted = each.ticks >= CONFIRMING_TICKS and each.time - each.first_time >= CONFIRMING_SECONDS
        if (has_lasted and cause not in NEED_A_PERSON) or is_confirmed(each):
            believed = each
        else:
            doubts.append(Doubt(each, expected, cause))
    return believed, doubts


def _fault_of_units(value: float, expected: float, tolerances: Tolerances) -> Cause | None:
    if tolerances.can_be_inverted and is_near(value, 1 / expected, tolerances.from_neighbour):
        return "inverted"
    places = abs(log10(value) - log10(expected))
    return "decimal_point" if places > 1.5 or abs(places - 1) < log10(1.25) else None
