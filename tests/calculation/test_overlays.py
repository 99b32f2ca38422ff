from datetime import date

import pytest

from administration.indices.backtest import backtest
from calculation.errors import CalculationError, DefinitionError, MissingDataError
from tests.support.markets import closes, decrement, define, jan, market, run

CASH = '[blocks.cash]\ntype = "cash"\nrate = "R"\nday_count = "act/360"\n'
RATES = "date,instrument,percent\n2024-01-04,R,3.6\n2024-01-05,R,7.2\n2024-01-09,R,-3.6"


def basket(reweight='reweight = "daily"'):
    components = '[{ series = "A", weight = 0.75 }, { series = "B", weight = 0.25 }]'
    return f'[blocks.mix]\ntype = "basket"\ncomponents = {components}\n{reweight}\n'


def test_cash_earns_the_previous_days_fixing_and_carries_a_missing_one():
    result = run(define(CASH, start_date="2024-01-04"), jan(10), rates=RATES)
    assert result.levels == pytest.approx(
        [100, 100.01, 100.01 * 1.0006, 100.070006 * 1.0002, 100.0900200012 * 0.9999], rel=1e-13
    )
    assert result.carried == {jan(9): ["R fixing of 2024-01-05"]}


def test_cash_never_defaults_a_rate():
    with pytest.raises(MissingDataError, match="No rate for R on or before 2024-01-01"):
        run(define(CASH), rates=RATES)


def test_excess_return_and_fee_are_subtracted_from_the_days_return():
    blocks = f"""{CASH}
        [blocks.excess]
        type = "excess_return"
        underlying = {{ series = "A" }}
        cash = {{ block = "cash" }}
        [blocks.net]
        type = "fee"
        underlying = {{ block = "excess" }}
        percent = 1.2
        day_count = "act/360"
    """
    result = run(define(blocks, start_date="2024-01-05"), prices=closes(5, A=[50, 51]), rates=RATES)
    assert result.levels[1] == pytest.approx(100 * (1.02 - 0.0006 - 0.0001), rel=1e-13)


def test_a_daily_basket_takes_the_weighted_return_each_day():
    result = run(define(basket()), prices=closes(A=[10, 12, 6], B=[20, 20, 40]))
    assert result.levels == pytest.approx([100, 115, 115 * (0.75 * 0.5 + 0.25 * 2)])


def test_a_scheduled_basket_drifts_until_its_day():
    blocks = basket('reweight = "scheduled"\nschedule = { day = "first wednesday" }')
    result = run(define(blocks), prices=closes(A=[10, 12, 6, 12], B=[20, 20, 40, 40]))
    assert result.levels == pytest.approx([100, 115, 45 + 50, 95 * (0.75 * 2 + 0.25)])


def test_a_transaction_cost_is_charged_on_what_the_basket_trades():
    cost = '[blocks.net]\ntype = "transaction_cost"\nunderlying = { block = "mix" }\nturnover_of = "mix"\npercent = 1'
    result = run(define(basket() + cost), prices=closes(A=[10, 10], B=[10, 30]))
    # The weights drift to a half each, so a quarter is bought and a quarter sold.
    assert result.levels[1] == pytest.approx(100 * (1.5 - 0.01 * 0.5))


def test_points_decrement_gives_the_calculation_agents_public_example():
    values = zip((4, 5, 6, 7, 10), (1000, 966.169154, 955.223881, 955.223881, 995.522388), strict=True)
    prices = "date,instrument,close\n" + "\n".join(f"2000-01-{day:02},A,{close}" for day, close in values)
    definition = define(decrement(amount=50), start_date='"underlying"', start_level='"underlying"')
    expected = [1000, 966.030265, 954.947676, 954.808787, 994.673116]
    assert run(definition, prices=prices).levels == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("form", "amount", "day_count", "expected"),
    [
        ("points", 36, "act/360", 110 - 0.3),
        ("points", 73, "act/365", 110 - 0.6),
        ("subtracted_percent", 36, "act/360", 100 * (1.1 - 0.003)),
        ("multiplied_percent", 73, "act/365", 110 * (1 - 0.006)),
    ],
)
def test_each_form_of_decrement_over_a_weekend(form, amount, day_count, expected):
    definition = define(decrement(form=form, amount=amount, day_count=day_count), start_date="2024-01-05")
    assert run(definition, prices=closes(5, A=[10, 11])).levels[1] == pytest.approx(expected, rel=1e-13)


def test_a_level_below_zero_is_published_as_zero_and_ends_the_index():
    result = run(define(decrement(amount=360 * 40)), prices=closes(A=[10] * 6))
    assert result.published(2) == ["100.00", "60.00", "20.00", "0.00"]
    assert result.state.ended


def test_the_next_day_starts_from_the_unrounded_level():
    assert run(define(decrement(amount=360 * 0.004)), prices=closes(A=[1] * 3)).published(2)[1:] == ["100.00", "99.99"]


def test_an_index_reads_another_at_its_published_level():
    below = define(decrement(), id='"below"', rounding="{ level = 0 }")
    above = define(decrement('index = "below"'), id='"above"')
    result = backtest(above, {"above": above, "below": below}, market(prices=closes(A=[1000, 1004, 1006])))
    assert result.levels == pytest.approx([100, 100, 101])


def test_an_index_ends_with_the_index_that_it_stands_on():
    below = define(decrement(amount=360 * 60), id='"below"')
    above = define(decrement('index = "below"'), id='"above"')
    result = backtest(above, {"above": above, "below": below}, market(prices=closes(A=[1] * 5)))
    assert result.published(2) == ["100.00", "40.00", "0.00"]


def test_indices_that_stand_on_each_other_are_refused():
    one, two = define(decrement('index = "two"'), id='"one"'), define(decrement('index = "one"'), id='"two"')
    with pytest.raises(DefinitionError, match="cycle: one → two → one"):
        backtest(one, {"one": one, "two": two}, market(prices=closes(A=[1])))


def test_a_series_in_another_currency_is_converted_only_when_the_definition_says_so():
    files = {
        "instruments": "instrument,currency\nA,GBX",
        "prices": closes(A=[500, 500]),
        "fx": "date,base,quote,rate\n2024-01-01,GBP,EUR,1.2\n2024-01-02,GBP,EUR,1.26",
    }
    assert run(define(decrement('series = "A", currency = "GBX"')), **files).levels[1] == pytest.approx(105)
    with pytest.raises(CalculationError, match="A is quoted in GBX, but test reads it as EUR"):
        run(define(decrement()), **files)


def test_a_start_on_a_holiday_is_refused():
    with pytest.raises(DefinitionError, match="2024-01-01 is not a calculation day on XLON; the next is 2024-01-02"):
        run(define(decrement(), calendar='"XLON"'), prices=closes(A=[1, 1]))


def test_a_calculation_does_not_run_on_far_beyond_its_data():
    with pytest.raises(MissingDataError, match="No value for A after 2024-01-02"):
        run(define(decrement()), date(2024, 6, 3), prices=closes(A=[1, 1]))


def test_a_back_test_gives_its_own_levels_whatever_other_definitions_it_is_given():
    wanted = define(decrement())
    others = [
        define(decrement('index = "test"', amount=360), id='"above"'),
        define(decrement('series = "NOT LOADED"'), id='"apart"'),
        define(decrement(amount=720)),
    ]
    result = backtest(wanted, {each.id: each for each in others}, market(prices=closes(A=[10, 11])))
    assert result.published(2) == ["100.00", "110.00"]
