"""What every block must say about itself. No other code asks which class a block is, or reads its state."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from datetime import date
from typing import TYPE_CHECKING

from calculation.definition.fields import Day, Positive, Table
from calculation.definition.references import Reference

if TYPE_CHECKING:
    from calculation.attribution import Attribution
    from calculation.blocks.day import BlockDay
    from calculation.blocks.rule_change import HandOver, RuleChange
    from calculation.calendars import Calendar
    from calculation.definition.schema import Rounding
    from calculation.details import OvernightAdjustment, StocksHeld
    from calculation.formula import Holdings, Step
    from calculation.market.data import MarketData
    from calculation.schedules import Timetable
    from calculation.span import Output, Span
    from calculation.state import BlockState


class Block(Table):
    """One stage of an index. Its fields are its keys in a definition, and it gives a level on every calculation day.

    A method is abstract wherever a default could give a wrong level.
    """

    if TYPE_CHECKING:
        type: str  # Each block declares it as a Literal.

    start_date: Day | None = None
    start_level: Positive | None = None

    # What it reads

    @abstractmethod
    def inputs(self) -> list[Reference]:
        """Return the blocks, series and indices whose levels it reads."""

    @abstractmethod
    def market_names(self) -> list[tuple[str, str]]:
        """Return the kind and name of the market data that it reads directly, such as `("rates", "ESTR")`."""

    def family_kinds(self) -> list[str]:
        """Return the kinds of data that it reads under its family's name, such as `weights`."""
        return []

    def calendar_codes(self) -> list[str]:
        """Return the calendars that it needs besides the index's own."""
        return []

    def first_input_day(self, calendar: Calendar, start: date) -> date:
        """Return the first day on which it needs its inputs' levels in order to start on `start`."""
        return calendar.shift(start, -self.look_back())

    def look_back(self) -> int:
        """Return how many calculation days of its inputs it needs before its start."""
        return 0

    def fixed_dates(self) -> list[date]:
        """Return the dates among its keys from which it may look back, so that the calendars cover them."""
        return [self.start_date] if self.start_date else []

    def problems(self, blocks: Mapping[str, Block]) -> Iterator[tuple[str, str]]:
        """Yield a key and what is wrong with it, for faults that show only beside the definition's other blocks."""
        return iter(())

    def level_dependence(self, rounding: Rounding) -> str | None:
        """Say why its returns depend on the size of its level, if they do. It then needs a stated start level."""
        return None

    # What it does

    @abstractmethod
    def calculate(self, span: Span) -> Output:
        """Return its levels, terms and closing state over the span. Cutting the span must change no bit."""

    @abstractmethod
    def one_day_formula(self, day: BlockDay, market: MarketData) -> Holdings | Step | None:
        """Return the day's level as plain arithmetic on prices or on its inputs' levels.

        With None, client files give the level and its terms, and each intraday level comes from the engine.
        """

    @abstractmethod
    def attribution(self, day: BlockDay) -> Attribution:
        """Split the day's return by component and by cause."""

    @abstractmethod
    def rescaled(self, state: BlockState, factor: float) -> BlockState:
        """Return the state of a block that holds the same things at `factor` times the level.

        The caller sets the key `level`. Every other amount that is in index points must be scaled here.
        """

    @abstractmethod
    def handed_over(self, change: RuleChange) -> HandOver:
        """Return the state on which it opens after a change of methodology, whether or not its own keys changed."""

    @classmethod
    @abstractmethod
    def examples(cls) -> list[str]:
        """Return two or more sets of `[blocks.NAME]` tables that publish this type of block, under one name.

        They read the market in `tests/support/sample_market.py`. Each must give other returns than the one before, and
        those returns must not depend on more than three months of history.
        """

    # What other code may ask of it

    def followed(self) -> Reference | None:
        """Return the one underlying that it follows, if it has one."""
        return None

    def goes_on_without(self, reference: Reference) -> bool:
        """Say whether it can still be calculated after that input has reached zero."""
        return False

    def has_composition(self) -> bool:
        """Say whether its `Output` has a `basket`."""
        return False

    def holds_stocks(self) -> bool:
        """Say whether it holds stocks of its own, with corporate actions and extraordinary rebalances."""
        return False

    def selects_by_rules(self) -> bool:
        return False

    def takes_supplied_weights(self) -> bool:
        return False

    def stocks_in(self, state: BlockState) -> StocksHeld | None:
        """Return the stocks that a closing state holds overnight, for the gate to reconcile. Most blocks have none."""
        return None

    def timetable(self, market: MarketData, calendar: Calendar, family: str) -> Timetable | None:
        """Return the dates of its selections and rebalances, if it has any."""
        return None

    def reports_turnover(self) -> bool:
        """Say whether it has the term `turnover`, on which another block can charge a cost."""
        return False

    def turnover_follows_prices(self, day: BlockDay) -> bool:
        """Say whether the size of its trades at this close depends on the day's own prices."""
        return True

    def reads_turnover(self) -> bool:
        """Say whether its level depends on trades made at the close, so that even an intraday level must select."""
        return False

    def formula_holds_at_any_price(self, day: BlockDay) -> bool:
        """Say whether its one-day formula would still be right if the day closed at other prices."""
        return True

    def overnight_adjustments(self, day: BlockDay, holdings: Holdings) -> dict[str, OvernightAdjustment]:
        """Return, by instrument, what corporate actions did to its level before the open. No price moves on `day`."""
        return {}
