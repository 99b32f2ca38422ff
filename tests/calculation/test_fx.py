import numpy as np
import pytest

from calculation.arrays import as_days
from calculation.errors import MissingDataError
from calculation.market.fx import exchange_rate, exchange_rates
from tests.support.markets import jan, market

ECB = "date,base,quote,rate\n2024-01-02,EUR,USD,1.1\n2024-01-02,EUR,GBP,0.85\n2024-01-03,EUR,USD,1.2\n"


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("EUR", "USD", 1.1),
        ("USD", "EUR", 0.909091),
        ("GBP", "USD", 1.294118),
        ("GBX", "USD", 0.01294118),
        ("GBX", "GBP", 0.01),
    ],
)
def test_a_rate_is_crossed_then_rounded_and_pence_divide_the_rounded_rate(source, target, expected):
    assert exchange_rate(market(fx=ECB).fx, source, target, jan(2), 6, "A") == pytest.approx(expected, rel=1e-15)


def test_each_leg_of_a_cross_is_carried_by_itself():
    rates, dated = exchange_rates(market(fx=ECB).fx, "GBP", "USD", as_days([jan(3)]), None)
    assert (rates[0], dated[0]) == (1.2 / 0.85, np.datetime64(jan(2)))


def test_a_direct_pair_wins_only_while_it_is_as_fresh_as_the_cross():
    fx = market(fx=ECB + "2024-01-02,GBP,USD,1.3\n2024-01-03,EUR,GBP,0.8").fx
    assert exchange_rates(fx, "GBP", "USD", as_days([jan(2), jan(3)]), 6)[0].tolist() == [1.3, 1.5]


@pytest.mark.parametrize(("source", "day"), [("CHF", jan(2)), ("EUR", jan(1))])
def test_a_missing_rate_is_never_one(source, day):
    with pytest.raises(MissingDataError, match=f"No FX rate for {source}/USD.* {day}; A needs it"):
        exchange_rate(market(fx=ECB).fx, source, "USD", day, 6, "A")
