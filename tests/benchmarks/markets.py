"""Large synthetic markets, in memory."""

from datetime import date

import numpy as np
import pandas as pd

from administration.indices.backtest import with_calendars
from calculation.market.actions import Actions
from calculation.market.data import Instrument
from calculation.market.in_memory import MarketInMemory
from calculation.market.quotes import Panel
from tests.support.equities import equity
from tests.support.markets import define

QUARTERLY = 'day = "first business day", months = [1, 4, 7, 10]'


def random_closes(stocks, days, calendar=None):
    dates = pd.bdate_range("2005-01-03", periods=days) if calendar is None else pd.DatetimeIndex(calendar.days[:days])
    steps = np.random.default_rng(1).normal(0.0002, 0.015, (days, stocks))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, [f"S{number:04}" for number in range(stocks)])


def quarterly_dividends(closes):
    days, stocks = closes.shape
    rows, columns = np.nonzero((np.arange(days)[:, None] + np.arange(stocks)) % 62 == 0)
    rows, columns = rows[rows > 0], columns[rows > 0]
    nothing, empty = np.full(len(rows), np.nan), np.full(len(rows), "", dtype=object)
    about = (closes.index.values.astype("datetime64[D]")[rows], closes.columns.to_numpy(object)[columns])
    amounts = closes.to_numpy()[rows - 1, columns] * 0.005
    return Actions(
        *about, np.full(len(rows), "dividend", dtype=object), amounts, empty, nothing, nothing, nothing, empty
    )


def equal_weight(closes, schedule=QUARTERLY, calendar="weekdays", return_type="gross", actions=None):
    """The arguments of `calculate`."""
    selection = f"selection = {{ candidates = {list(closes.columns)} }}\nschedule = {{ {schedule} }}"
    blocks = equity(return_type=return_type, weighting='method = "equal"', more=selection)
    definition = define(blocks, start_date=str(closes.index[0].date()), calendar=f'"{calendar}"')
    market = MarketInMemory(
        {},
        Panel(closes.index.values.astype("datetime64[D]"), list(closes.columns), np.ascontiguousarray(closes)),
        withholding=Panel(np.array([date(2000, 1, 1)], "datetime64[D]"), ["FR"], np.array([[25.0]])),
        all_instruments=dict.fromkeys(closes.columns, Instrument("EUR", "FR")),
        all_actions=actions or Actions.of(),
    )
    through = closes.index[-1].date()
    return definition, None, with_calendars(market, definition, through), through
