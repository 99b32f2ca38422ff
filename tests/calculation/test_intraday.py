"""With the day's closes as ticks, the intraday level is the close."""

from textwrap import dedent

import numpy as np
import pytest

from administration.indices.backtest import with_calendars
from calculation import intraday
from calculation.engine import calculate
from calculation.intraday import Spot, TradingDay
from calculation.market.views import frozen_after
from calculation.opening import opening_of
from tests.support.equities import INSTRUMENTS, WITHHOLDING, equity, weights
from tests.support.markets import actions, closes, decrement, define, jan, market

WALKS = (50 * np.exp(np.random.default_rng(2).normal(0, 0.02, (4, 23)).cumsum(axis=1))).round(3).tolist()
FILES = {
    "instruments": "instrument,currency,country\nA,EUR,FR\nB,USD,FR\nC,GBX,FR",
    "withholding": WITHHOLDING,
    "prices": closes(A=WALKS[0], B=WALKS[1], C=WALKS[2]),
    "fx": closes(**{"EUR,USD": [each / 45 for each in WALKS[3]], "GBP,USD": [each / 40 for each in WALKS[0]]}).replace(
        "instrument,close", "base,quote,rate"
    ),
    "rates": "date,instrument,percent\n2023-12-01,R,4",
    "actions": actions(
        "2024-01-17,A,dividend,1",
        "2024-01-18,B,dividend,2",
        "2024-01-18,B,split,,,3,2",
        "2024-01-22,C,delisting,30",
        "2024-01-23,A,special_dividend,3",
    ),
}
CASH = '[blocks.cash]\ntype = "cash"\nrate = "R"\nday_count = "act/360"\n'
STOCKS = 'selection = { candidates = ["A", "B", "C"] }\nschedule = { day = "every friday" }'


def block(name, kind, **keys):
    return f'[blocks.{name}]\ntype = "{kind}"\n' + "".join(f"{key} = {value}\n" for key, value in keys.items())


def security(reinvest, dividends):
    return block("one", "total_return", instrument='"B"', reinvest=f'"{reinvest}"', dividends=f'"{dividends}"')


def target(lag, kind):
    keys = {"underlying": '{ block = "one" }', "target_percent": 10, "max_exposure": 1.5, "lag": lag}
    keys |= {"return_type": f'"{kind}"', "volatility": '{ method = "window", days = 4 }'}
    cash = {} if kind == "price" else {"cash": '{ block = "cash" }'}
    return security("close", "gross") + CASH * bool(cash) + block("held", "volatility_target", **keys, **cash)


def cost(of):
    return block("costs", "transaction_cost", underlying=f'{{ block = "{of}" }}', turnover_of=f'"{of}"', percent=1)


def basket(first):
    parts = f'[{{ {first}, weight = 0.3 }}, {{ series = "B", currency = "USD", weight = 0.7 }}]'
    return block("mix", "basket", components=parts, reweight='"daily"')


DEFINITIONS = {
    **{
        f"{form} decrement": decrement(form=form, amount=5)
        for form in ("points", "subtracted_percent", "multiplied_percent")
    },
    **{f"reinvested at the {at}, {tax}": security(at, tax) for at in ("open", "close") for tax in ("gross", "net")},
    **{f"{kind} target": target(1, kind) + cost("held") for kind in ("excess", "total", "price")},
    "target with no lag": target(0, "excess") + cost("held"),
    "excess return": CASH + block("over", "excess_return", underlying='{ series = "A" }', cash='{ block = "cash" }'),
    "basket": basket('series = "A"'),
    "basket of a block, with costs": CASH + basket('block = "cash"') + cost("mix"),
    **{
        f"{formula} {kind} {way}": equity(formula, kind, way, 'method = "equal"', STOCKS)
        for formula, way in [
            ("standard", "payer"),
            ("divisor", "divisor"),
            ("divisor", "cash_pocket"),
            ("divisor", "payer"),
        ]
        for kind in ("price", "net")
    },
    "stocks with costs": dedent(equity(weighting='method = "equal"', more=STOCKS)) + cost("stocks"),
}


def days_of(blocks):
    """Each day's opening state and its close."""
    definition = define(blocks, start_date="2024-01-15", rounding="{ level = 6, prices = 2, fx = 4 }")
    data = with_calendars(market(**FILES), definition, jan(31))
    state = calculate(definition, None, data, jan(15)).state
    for day in data.calendar(definition.calendar).between(jan(16), jan(26)).tolist():
        close = calculate(definition, state, data, day)
        yield definition, state, data, day, close.published(6)[0]
        state = close.state


@pytest.mark.parametrize("name", DEFINITIONS)
def test_closing_prices_as_ticks_give_the_close(name):
    for definition, state, data, day, close in days_of(DEFINITIONS[name]):
        morning, columns = frozen_after(data, state.day), {}
        trading = TradingDay(definition, state, morning, day, columns)
        trades, rates = (
            {each: (1, quotes.latest(each, day).value) for each in quotes.names()} for quotes in (data.prices, data.fx)
        )
        assert trading.value(Spot(day, trades, rates, morning.fx, columns), {}).level == close, day


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_opening_is_the_last_close_but_for_what_it_itemises(name):
    for definition, state, data, day, _ in days_of(DEFINITIONS[name]):
        opening = opening_of(definition, state, data, day)
        for holdings in opening.holdings:
            leaked = sum(sum(leak) for (key, _), leak in opening.leaks.items() if key == holdings.block)
            assert holdings.composition.level - leaked == pytest.approx(
                state.blocks[holdings.block]["level"], rel=1e-12
            )


def test_what_an_opening_itemises():
    """1,000 in three stocks at 10, 20 and 40. A pays 1, B pays a special 2 less a quarter, and C leaves at 30."""
    definition = define(equity("divisor", "price", "cash_pocket", more='special_dividends = "net"'), start_level="1000")
    files = {"instruments": INSTRUMENTS, "withholding": WITHHOLDING, "prices": closes(A=[10], B=[20], C=[40])}
    files["actions"] = actions(
        "2024-01-02,A,dividend,1", "2024-01-02,B,special_dividend,2", "2024-01-03,C,delisting,30"
    )
    data = with_calendars(market(weights=weights(d1="A .2 B .4 C .4"), **files), definition, jan(3))
    first, second = (
        opening_of(definition, calculate(definition, None, data, jan(n)).state, data, jan(n + 1)) for n in (1, 2)
    )
    assert first.leaks == {("stocks", "A"): pytest.approx((0, -20, 0)), ("stocks", "B"): pytest.approx((-10, 0, 0))}
    assert second.leaks == {("stocks", "C"): pytest.approx((0, 0, -100))}


@pytest.mark.parametrize(
    ("price", "level", "by_the_engine"), [(9, "90.00", False), (10.0005, "100.01", True), (1e-5, "0.00", False)]
)
def test_the_engine_is_asked_only_near_a_tie(monkeypatch, price, level, by_the_engine):
    definition, calls = define(decrement()), []
    data = with_calendars(market(prices=closes(A=[10])), definition, jan(2))
    trading = TradingDay(definition, calculate(definition, None, data, jan(1)).state, data, jan(2), columns := {})
    monkeypatch.setattr(intraday, "calculate", lambda *arguments: calls.append(1) or calculate(*arguments))
    assert trading.value(Spot(jan(2), {"A": (1, price)}, {}, data.fx, columns), {}).level == level
    assert bool(calls) == by_the_engine


def test_a_selection_that_cannot_be_made_yet_does_not_stop_the_morning():
    definition = define(equity(more='schedule = { day = "first tuesday" }'))
    files = {"instruments": INSTRUMENTS, "prices": closes(A=[10]), "weights": weights(d1="A 1", d2="K 1")}
    data = with_calendars(market(**files), definition, jan(2))
    state = calculate(definition, None, data, jan(1)).state
    assert opening_of(definition, state, data, jan(2)).holdings[0].quoted() == ["A"]
    trading = TradingDay(definition, state, data, jan(2), columns := {})
    assert trading.value(Spot(jan(2), {"A": (1, 11)}, {}, data.fx, columns), {}).level == "110.00"
