"""Exposure, financing and fees each go under their own name."""

import pytest

from administration.indices.backtest import with_calendars
from calculation.attribution import Contribution, contributions
from calculation.engine import calculate
from tests.support.equities import INSTRUMENTS, WITHHOLDING
from tests.support.markets import actions, closes, define, jan, market

# So little volatility that the exposure is at its cap. A day's interest is 0.01%, and a day's fee 0.002%.
LEVERED = """
    [blocks.mix]
    type = "basket"
    reweight = "daily"
    components = [{ series = "A", weight = 0.75 }, { series = "B", weight = 0.25 }]
    [blocks.cash]
    type = "cash"
    rate = "R"
    day_count = "act/360"
    [blocks.target]
    type = "volatility_target"
    underlying = { block = "mix" }
    cash = { block = "cash" }
    return_type = "total"
    target_percent = 50
    max_exposure = 2
    lag = 0
    volatility = { method = "window", days = 2 }
    [blocks.net]
    type = "fee"
    underlying = { block = "target" }
    percent = 0.72
    day_count = "act/360"
"""


def on_the_4th(blocks, **files):
    definition = define(blocks, start_date="2024-01-03")
    data = with_calendars(market(**files), definition, jan(4))
    opening = calculate(definition, None, data, jan(3)).state
    return contributions(definition, opening, calculate(definition, opening, data, jan(4)))


def assert_rows(rows, *expected):
    assert [row.instrument for row in rows] == [*(row.instrument for row in expected), "Rounding"]
    for row, wanted in zip(rows, [*expected, Contribution("Rounding")], strict=True):
        assert row.causes == pytest.approx(wanted.causes, abs=1e-12)


def test_an_exposure_of_2_on_a_day_of_10_per_cent():
    prices, rates = closes(A=[10, 10.01, 10, 11], B=[10, 10.01, 10, 11]), "date,instrument,percent\n2024-01-01,R,3.6"
    assert_rows(
        on_the_4th(LEVERED, prices=prices, rates=rates),
        Contribution("A", price=0.075, exposure=0.075, financing=-0.000075, fee=-0.000015),
        Contribution("B", price=0.025, exposure=0.025, financing=-0.000025, fee=-0.000005),
    )


def test_a_single_stock_shows_its_dividend_and_its_tax():
    stock = '[blocks.stock]\ntype = "total_return"\ninstrument = "A"\nreinvest = "close"\ndividends = "net"'
    files = {"instruments": INSTRUMENTS, "withholding": WITHHOLDING, "actions": actions("2024-01-04,A,dividend,4")}
    rows = on_the_4th(stock, prices=closes(A=[100, 100, 100, 98]), **files)
    assert_rows(rows, Contribution("A", price=-0.02, dividend=0.04, tax=-0.01))


def test_a_fee_inside_a_basket_is_still_a_fee():
    blocks = """
        [blocks.net]
        type = "fee"
        underlying = { series = "A" }
        percent = 36
        day_count = "act/360"
        [blocks.mix]
        type = "basket"
        reweight = "daily"
        components = [{ block = "net", weight = 0.5 }, { series = "B", weight = 0.5 }]
    """
    rows = on_the_4th(blocks, prices=closes(A=[10, 10, 10, 11], B=[10] * 4))
    assert_rows(rows, Contribution("net", price=0.05, fee=-0.0005), Contribution("B"))
