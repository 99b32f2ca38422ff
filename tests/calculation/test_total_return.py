import pytest

from calculation.errors import CalculationError, MissingDataError
from tests.support.markets import actions, closes, define, jan, run


def total_return(reinvest="close", more=""):
    return define(f'[blocks.stock]\ntype = "total_return"\ninstrument = "A"\nreinvest = "{reinvest}"\n{more}')


PROXIED = total_return(more='proxy = { instrument = "F", before = 2024-01-03 }')


def test_a_dividend_reinvested_at_the_close_is_added_to_the_close():
    result = run(total_return(), prices=closes(A=[50, 49]), actions=actions("2024-01-02,A,dividend,2"))
    assert result.levels == pytest.approx([100, 100 * 51 / 50])


def test_a_dividend_reinvested_at_the_open_comes_off_the_previous_close():
    result = run(total_return("open"), prices=closes(A=[50, 49]), actions=actions("2024-01-02,A,dividend,2"))
    assert result.levels == pytest.approx([100, 100 * 49 / 48])


def test_a_dividend_on_the_day_of_a_split_is_per_old_share():
    both = actions("2024-01-02,A,split,,,2,1", "2024-01-02,A,dividend,2")
    assert run(total_return(), prices=closes(A=[50, 25]), actions=both).levels[1] == pytest.approx(100 * 52 / 50)


def test_a_net_return_pays_the_tax_in_force_on_the_ex_date():
    result = run(
        total_return(more='dividends = "net"'),
        instruments="instrument,currency,country\nA,EUR,FR",
        withholding="date,country,percent\n2020-01-01,FR,30\n2024-01-02,FR,25\n2024-01-03,FR,90",
        prices=closes(A=[50, 48]),
        actions=actions("2024-01-02,A,dividend,2"),
    )
    assert result.levels[1] == pytest.approx(100 * 49.5 / 50)


def test_an_action_on_a_weekend_applies_on_monday():
    result = run(total_return(), prices=closes(A=[50] * 5 + [25]), actions=actions("2024-01-06,A,split,,,2,1"))
    assert result.levels == pytest.approx([100] * 6)


def test_a_halted_stock_carries_its_ex_price():
    result = run(total_return(), prices=closes(A=[50, None, None, 30]), actions=actions("2024-01-02,A,split,,,2,1"))
    assert result.levels == pytest.approx([100, 100, 100, 120])
    assert result.carried == {jan(2): ["A close of 2024-01-01"], jan(3): ["A close of 2024-01-01"]}


def test_a_close_from_before_the_start_follows_the_actions_in_between():
    prices = "date,instrument,close\n2023-12-27,A,50\n2024-01-02,A,30"
    assert run(total_return(), prices=prices, actions=actions("2023-12-29,A,split,,,2,1")).levels[1] == pytest.approx(
        120
    )


def test_the_proxy_serves_until_the_security_has_a_previous_close():
    result = run(PROXIED, prices=closes(F=[10, 11, 12, 99], A=[None, None, 200, 210]))
    assert result.levels == pytest.approx([100, 110, 120, 126])


def test_the_proxy_serves_until_its_date_though_the_security_trades_already():
    result = run(PROXIED, prices=closes(F=[10, 11, 99], A=[100, 200, 220]))
    assert result.levels == pytest.approx([100, 110, 121])


def test_a_foreign_stock_is_converted_each_day():
    result = run(
        total_return(),
        instruments="instrument,currency\nA,USD",
        prices=closes(A=[50, 55]),
        fx="date,base,quote,rate\n2024-01-01,EUR,USD,1.25\n2024-01-02,EUR,USD,1.1",
    )
    assert result.levels[1] == pytest.approx(100 * (55 / 1.1) / (50 / 1.25))


def test_with_no_earlier_close_the_run_names_the_instrument_and_date():
    with pytest.raises(MissingDataError, match="No close for A on or before 2024-01-01"):
        run(total_return(), prices=closes(A=[None, 50]))


def test_a_dividend_as_large_as_the_price_is_refused():
    with pytest.raises(CalculationError, match="dividend of A on 2024-01-02: it takes the price from 50 to 0"):
        run(total_return(), prices=closes(A=[50, 1]), actions=actions("2024-01-02,A,dividend,50"))


def test_a_total_return_does_not_outlive_its_security():
    with pytest.raises(CalculationError, match="cannot go on after the delisting of A on 2024-01-02"):
        run(total_return(), prices=closes(A=[50, 50]), actions=actions("2024-01-02,A,delisting"))
