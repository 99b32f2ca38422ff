from datetime import date

import pytest

from administration.indices.backtest import with_calendars
from administration.marketdata.readers.problems import BadDataError
from calculation.errors import CalculationError, MissingDataError
from calculation.schedules import Timetable
from tests.support.equities import equity, rows, run_equity, shares, weights
from tests.support.markets import actions, closes, define, jan, market

# Selected on Tuesday 2 January, in effect after Thursday 4 January.
SCHEDULE = 'schedule = { day = "first thursday", selection = { days_before = 2, counted_from = "scheduled" } }'
FIXED = equity("divisor", "gross", "cash_pocket", more=f'fixing_day = "selection"\n{SCHEDULE}')
SWITCH = weights(d1="A 1", d2="B .5 C .3")


def closing(result):
    return shares(result.baskets["stocks"].closing)


def test_shares_are_fixed_on_the_selection_day_and_the_divisor_keeps_the_level():
    result = run_equity(FIXED, weights=SWITCH, prices=closes(A=[10] * 5, B=[50, 50, 50, 100, 110], C=[20] * 5))
    assert closing(result) == pytest.approx({"B": 10, "C": 15, "CASH": 200})
    assert result.terms["stocks: divisor"] == pytest.approx([1, 1, 1, 1, 1.5])
    assert result.levels == pytest.approx([1000] * 4 + [1600 / 1.5])


def test_before_the_rebalance_the_closing_composition_is_the_old_and_the_pro_forma_the_new():
    basket = run_equity(FIXED, weights=SWITCH, prices=closes(A=[10] * 3, B=[50] * 3, C=[20] * 3)).baskets["stocks"]
    assert shares(basket.closing) == {"A": 100}
    assert shares(basket.pro_forma[jan(2)]) == pytest.approx({"B": 10, "C": 15, "CASH": 200})


@pytest.mark.parametrize(
    ("action", "expected"),
    [
        ("split,,,2,1", {"B": 20}),
        ("stock_dividend,,,1,10", {"B": 11}),
        ("rights,20,,1,2", {"B": 15}),
        ("buyback,60,,1,5", {"B": 8}),
        ("spin_off,10,,1,2,,K", {"B": 10, "K": 5}),
        ("dividend,5", {"B": 10}),
        ("merger,,,2,1,,C", {}),
        ("delisting", {}),
    ],
)
def test_fixed_shares_follow_the_actions_before_their_rebalance(action, expected):
    prices = closes(A=[10] * 5, B=[50, 50], C=[20] * 5)
    result = run_equity(FIXED, weights=SWITCH, prices=prices, actions=actions(f"2024-01-03,B,{action}"))
    assert closing(result) == pytest.approx(expected | {"C": 15, "CASH": 200})


def test_a_halted_stock_joins_at_its_ex_price():
    prices = closes(A=[10] * 5, C=[20] * 5) + "\n2023-12-01,B,100"
    result = run_equity(FIXED, weights=SWITCH, prices=prices, actions=actions("2023-12-11,B,split,,,4,1"))
    assert closing(result)["B"] == 20
    assert result.carried == {jan(5): ["last price of B"]}


def test_with_no_weights_there_is_no_rebalance():
    result = run_equity(FIXED, weights=weights(d1="A 1"), prices=closes(A=[10] * 5))
    assert closing(result) == {"A": 100}
    assert [row["check"] for row in rows(result, "findings")] == ["no_selection"]


def test_an_extraordinary_rebalance_names_its_own_days():
    result = run_equity(
        FIXED,
        weights=weights(d1="A 1", d8="B 1"),
        rebalances="date,rebalance_date\n2024-01-08,2024-01-09",
        prices=closes(A=[10] * 8, B=[50] * 7 + [55]),
    )
    assert result.levels[-2:] == pytest.approx([1000, 1100])


@pytest.mark.parametrize(
    ("files", "error", "message"),
    [
        ({"weights": weights(d1="A .6 B .5")}, BadDataError, r"line 2: the weights of 2024-01-01 sum to 110\.0000%"),
        (
            {"weights": weights(d1="A 1", d3="B 1")},
            CalculationError,
            "dated 2024-01-03 are for neither the start date nor",
        ),
        ({"weights": weights(d2="A 1")}, MissingDataError, "No weights for test on 2024-01-01"),
        ({"weights": weights(d1="Z 1")}, BadDataError, "Z on 2024-01-01 is an unknown instrument"),
        ({"weights": weights(d1="K 1")}, MissingDataError, "No close for K on or before 2024-01-01"),
        (
            {"weights": SWITCH, "actions": actions("2024-01-02,B,delisting")},
            CalculationError,
            "B, which left the market",
        ),
    ],
)
def test_bad_weights_are_refused(files, error, message):
    with pytest.raises(error, match=message):
        run_equity(FIXED, prices=closes(A=[10] * 5, B=[50] * 5, C=[20] * 5), **files)


def planned(schedule, first, last, **files):
    definition = define(equity(more=f"schedule = {{ {schedule} }}"))
    data = with_calendars(market(**files), definition, date(2026, 1, 1))
    timetable = Timetable(definition.blocks["stocks"].schedule, data, data.calendar(["weekdays"]))
    found = timetable.rebalancing(date.fromisoformat(first), date.fromisoformat(last))
    return [f"{each.selection_day} {each.rebalance_day}" for each in found]


def before(count, counted_from, more=', calendar = "weekdays"'):
    return f'selection = {{ days_before = {count}, counted_from = "{counted_from}"{more} }}'


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        ('day = "third friday", months = [3]', ["2024-03-15 2024-03-15"]),
        # 29 March is Good Friday, and 1 April Easter Monday.
        ('day = "last business day", months = [3], calendar = "XLON"', ["2024-03-28 2024-03-28"]),
        ('day = "first business day", months = [4], calendar = "XLON"', ["2024-04-02 2024-04-02"]),
        ('day = "last friday", months = [3], calendar = "XLON"', ["2024-04-02 2024-04-02"]),
        ('day = "last friday", months = [3], calendar = "XLON", roll = "preceding"', ["2024-03-28 2024-03-28"]),
        # Eurex is shut on 1 May. New York closes early on 3 July, and is shut on the 4th.
        (
            f'day = "first wednesday", months = [5], calendar = ["XNYS", "XEUR"], {before(3, "scheduled")}',
            ["2024-04-26 2024-05-02"],
        ),
        (
            f'day = "first wednesday", months = [5], calendar = ["XNYS", "XEUR"], {before(3, "actual")}',
            ["2024-04-29 2024-05-02"],
        ),
        (
            f'day = "first wednesday", months = [5], calendar = "XEUR", {before(3, "actual", "")}',
            ["2024-04-26 2024-05-02"],
        ),
        ('day = "first wednesday", months = [7], calendar = "XNYS"', ["2024-07-03 2024-07-03"]),
        ('day = "first wednesday", months = [7], calendar = "XNYS", half_days = false', ["2024-07-05 2024-07-05"]),
    ],
)
def test_a_schedule_gives_its_days(schedule, expected):
    assert planned(schedule, "2024-01-01", "2024-12-31") == expected


@pytest.mark.parametrize("day", ["last business day", "last wednesday"])
def test_a_closure_at_short_notice_postpones_the_rebalance_but_not_its_selection(day):
    schedule = f'day = "{day}", calendar = "XNYS", {before(2, "actual")}'
    closures = "date,exchange\n2024-01-31,XNYS"
    assert planned(schedule, "2024-01-15", "2024-02-15", closures=closures) == ["2024-01-29 2024-02-01"]
