"""How far the data lets a calculation go."""

from collections.abc import Iterable
from datetime import date, timedelta

from calculation.definition.schema import Definition
from calculation.errors import CalculationError, MissingDataError

# A missing close is carried, but a calculation asked to run on past all of its data would only invent levels.
LONGEST_OVERRUN = timedelta(days=7)
YEARS_OF_WARM_UP = 3
_FEWEST_DAYS_A_YEAR = 180  # even where several exchanges must all be open


def require_data_for(index_id: str, through: date, last_name: str, last_day: date) -> None:
    """Refuse to calculate more than a few days beyond the last value that the index reads."""
    if through > last_day + LONGEST_OVERRUN:
        raise MissingDataError(
            f"No value for {last_name} after {last_day}, so {index_id} cannot be calculated through {through}"
        )


def calendar_years(definition: Definition, through: date, data_starts: Iterable[date] = ()) -> tuple[int, int]:
    """Return the first and the last year that an index's calendars must cover."""
    if isinstance(definition.start_date, date) and through < definition.start_date:
        raise CalculationError(
            f"{definition.id} starts on {definition.start_date}, so it has no level through {through}"
        )
    blocks = definition.blocks.values()
    dates = [definition.start_date, *(day for block in blocks for day in block.fixed_dates()), through, *data_starts]
    first_year = min(day.year for day in dates if isinstance(day, date))
    # Blocks that stand on each other add their look-backs up.
    years_back = sum(block.look_back() for block in blocks) // _FEWEST_DAYS_A_YEAR
    return first_year - YEARS_OF_WARM_UP - years_back, through.year + 2
