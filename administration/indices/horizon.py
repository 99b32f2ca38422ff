"""How far the data lets a calculation go."""

from collections.abc import Iterable
from datetime import date, timedelta

from calculation.definition.schema import Definition
from calculation.errors import CalculationError, MissingDataError

# A missing close is carried, but a calculation asked to run on past all of its data would only invent levels.
LONGEST_OVERRUN = timedelta(days=7)
YEARS_OF_WARM_UP = 3


def require_data_for(index_id: str, through: date, last_name: str, last_day: date) -> None:
    if through > last_day + LONGEST_OVERRUN:
        raise MissingDataError(
            f"No value for {last_name} after {last_day}, so {index_id} cannot be calculated through {through}"
        )


def calendar_years(definition: Definition, through: date, data_starts: Iterable[date] = ()) -> tuple[int, int]:
    """The years that its calendars must cover."""
    if isinstance(definition.start_date, date) and through < definition.start_date:
        raise CalculationError(
            f"{definition.id} starts on {definition.start_date}, so it has no level through {through}"
        )
    dates = [definition.start_date, *(block.start_date for block in definition.blocks.values()), through, *data_starts]
    first_year = min(day.year for day in dates if isinstance(day, date))
    return first_year - YEARS_OF_WARM_UP, through.year + 2
