"""Large synthetic markets, in memory."""

from datetime import date

import numpy as np
import pandas as pd

from administration.indices.backtest import with_calendars
from calculation.market.actions import Action, Actions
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


def in_five_currencies(closes, other_actions):
    """Net of quarterly dividends, with so many splits, rights issues, buybacks and stock dividends."""
    random, currencies = np.random.default_rng(2), ["EUR", "USD", "GBP", "CHF", "JPY"]
    terms = {
        "split": (np.nan, 21, 20),
        "stock_dividend": (np.nan, 1, 50),
        "rights": (0.8, 1, 10),
        "buyback": (1.1, 1, 20),
    }
    others = []
    for number in range(other_actions):
        row, column = random.integers(1, len(closes)), random.integers(closes.shape[1])
        kind, (part, new, old) = list(terms.items())[number % len(terms)]
        amount = closes.iat[row - 1, column] * part
        others.append(Action(closes.index[row].date(), closes.columns[column], kind, amount, "", new, old))
    actions = Actions.of([*quarterly_dividends(closes), *others])
    definition, opening, market, through = equal_weight(closes, return_type="net", actions=actions)
    rates = random_closes(4, len(closes)).to_numpy() ** 0.2
    market.fx = Panel(market.prices.days, [f"EUR/{each}" for each in currencies[1:]], np.ascontiguousarray(rates))
    market.all_instruments = {name: Instrument(currencies[n % 5], "FR") for n, name in enumerate(closes.columns)}
    return definition, opening, market, through


def with_numpy(closes):
    """The same levels with no checks, terms or state."""
    prices, level, levels = closes.to_numpy(), 100.0, []
    firsts = np.flatnonzero(~closes.index.to_period("Q").duplicated())
    for first, last in zip(firsts, [*firsts[1:], len(prices) - 1], strict=True):
        levels.append(prices[first + 1 : last + 1] @ (level / prices.shape[1] / prices[first]))
        level = levels[-1][-1]
    return np.concatenate(levels)
