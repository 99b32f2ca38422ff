"""Changes of methodology, and the checks that neither they nor a rebalance move the level."""

import pytest

from administration.indices.backtest import with_calendars
from administration.indices.runs.replay import handed_over
from calculation.blocks.equity.block import Equity
from calculation.continuing import at_level
from calculation.engine import calculate
from calculation.errors import CalculationError
from tests.support.equities import INSTRUMENTS, equity, rows, shares
from tests.support.markets import closes, define, jan, market

SCHEDULE = 'schedule = { day = "first friday", selection = { days_before = 3, counted_from = "actual" } }'
FLAT = {"A": [40] * 6, "B": [30] * 6, "C": [20] * 6}


def ranked(*weights, formula="standard", buffer=""):
    step = f'{{ method = "rank", by = "close", top = {len(weights)}{buffer} }}'
    selection = f'selection = {{ candidates = ["A", "B", "C"], steps = [{step}] }}'
    return equity(formula, weighting=f'method = "rank", weights = {list(weights)}', more=f"{SCHEDULE}\n{selection}")


def across(old, new, prices, on=3, through=8, engine_version=2, new_top=None, **top):
    """The days after the 3rd, on which the old rules end."""
    old, new = define(old, start_level="1000", **top), define(new, start_level="1000", **top | (new_top or {}))
    data = with_calendars(market(instruments=INSTRUMENTS, prices=closes(**prices)), new, jan(through))
    closing = calculate(old, None, data, jan(on), engine_version=engine_version).state
    opening = handed_over(closing, old, new, data, engine_version)
    return calculate(new, opening, data, jan(through), engine_version=engine_version)


def test_rank_weights_go_from_three_places_to_two_while_a_selection_waits():
    result = across(ranked(0.5, 0.3, 0.2), ranked(0.6, 0.4), FLAT)
    assert result.published(2) == ["1000.00"] * 3
    assert shares(result.baskets["stocks"].closing) == pytest.approx({"A": 600 / 40, "B": 400 / 30})
    selections = [(row["date"], row["rebalance_date"], row["selected"]) for row in rows(result, "selections")]
    assert selections == [(jan(4), jan(5), True), (jan(4), jan(5), True), (jan(4), jan(5), False)]


def test_engine_version_1_names_the_cause_where_it_cannot_rebalance():
    with pytest.raises(CalculationError, match="has 3 stocks, but there are weights for 2 places"):
        across(ranked(0.5, 0.3, 0.2), ranked(0.6, 0.4), FLAT, engine_version=1)


def test_a_new_buffer_favours_the_stocks_that_are_held_and_not_those_that_the_old_rules_selected():
    prices = FLAT | {"C": [20, *[35] * 5]}  # C overtakes B on the Selection Day.
    result = across(ranked(0.6, 0.4), ranked(0.6, 0.4, buffer=", buffer = { stay_within = 3 }"), prices)
    assert shares(result.baskets["stocks"].closing).keys() == {"A", "B"}


def test_a_change_of_formula_keeps_the_holdings():
    prices = {"A": [40, 44, 44, 44], "B": [30, 30, 30, 33], "C": [20] * 4}
    result = across(ranked(0.6, 0.4, formula="divisor"), ranked(0.6, 0.4), prices, through=4)
    assert result.published(2) == ["1100.00"]  # 15 shares at 44, and 40/3 at 33


def test_coarser_prices_leave_the_level_alone():
    prices, coarse = {name: [closes[0] + 0.4] * 6 for name, closes in FLAT.items()}, "{ level = 2, prices = 0 }"
    result = across(ranked(0.6, 0.4), ranked(0.6, 0.4), prices, new_top={"rounding": coarse})
    assert result.published(2) == ["1000.00"] * 3


def test_a_basket_with_new_weights_follows_a_block_whose_level_differs_from_its_back_test():
    def mix(weight):
        return f"""
            [blocks.inner]
            type = "decrement"
            underlying = {{ series = "A" }}
            form = "subtracted_percent"
            amount = {3600 if weight == 0.5 else 0}
            day_count = "act/360"
            [blocks.mix]
            type = "basket"
            reweight = "daily"
            components = [{{ block = "inner", weight = {weight} }}, {{ series = "B", weight = {1 - weight} }}]
        """

    # The inner block lost a tenth on each of two days, which the new rules' back-test knows nothing of.
    assert across(mix(0.5), mix(0.25), FLAT, through=4).published(2) == ["902.50"]


def test_a_rebalance_that_would_move_the_level_stops_the_run(monkeypatch):
    weights_from = Equity.weights_from
    monkeypatch.setattr(
        Equity, "weights_from", lambda *given: (weights_from(*given)[0] * (1.01 if given[3] > jan(1) else 1), 0.0)
    )
    with pytest.raises(
        CalculationError, match="rebalance of 2024-01-05 would move the level of stocks from 1000 to 1010"
    ):
        across(ranked(0.6, 0.4), ranked(0.6, 0.4), FLAT)


def test_a_hand_over_or_a_takeover_that_would_move_the_level_is_refused(monkeypatch):
    monkeypatch.setattr(Equity, "rescaled", lambda block, state, factor: state)
    fee = '[blocks.less]\ntype = "fee"\nunderlying = { block = "stocks" }\npercent = 36\nday_count = "act/360"'
    with pytest.raises(CalculationError, match=r"would move the level of stocks in test by -89\.9"):
        across(ranked(0.6, 0.4) + fee, ranked(0.6, 0.4), FLAT)
    definition = define(ranked(0.6, 0.4))
    data = with_calendars(market(instruments=INSTRUMENTS, prices=closes(**FLAT)), definition, jan(8))
    with pytest.raises(CalculationError, match=r"by -60\.0000%"):
        at_level(calculate(definition, None, data, jan(3)).state, definition, 250, data)
