import math
from math import exp, log, sqrt

import numpy as np
import pandas as pd
import pytest

from calculation.errors import MissingDataError
from tests.support.markets import closes, define, run


def target(volatility, start="2024-01-03", lag=0, cap=1.5, return_type="price"):
    cash = 'cash = { series = "C" }' if return_type != "price" else ""
    blocks = f"""
        [blocks.target]
        type = "volatility_target"
        underlying = {{ series = "A" }}
        {cash}
        return_type = "{return_type}"
        target_percent = 10
        max_exposure = {cap}
        lag = {lag}
        days_a_year = 100
        volatility = {{ {volatility} }}
    """
    return define(blocks, start_date=start)


def with_log_returns(*returns):
    return (100 * np.exp(np.cumsum([0, *returns]))).tolist()


WINDOW = 'method = "window", days = 2'


def test_the_exposure_is_the_target_over_the_windows_volatility():
    result = run(target(WINDOW), prices=closes(A=with_log_returns(0.02, -0.02, 0.14)))
    # The volatility is 20%, then sqrt(100 × (0.02² + 0.14²) / 2) = 100%.
    assert result.terms["target: exposure"] == pytest.approx([0.5, 0.1])
    assert result.levels[1] == pytest.approx(100 * (1 + 0.5 * (exp(0.14) - 1)))


def test_the_lag_delays_the_exposure():
    result = run(target(WINDOW, "2024-01-04", lag=1), prices=closes(A=with_log_returns(0.02, -0.02, 0.14, 0)))
    assert result.terms["target: exposure"] == pytest.approx([0.5, 0.1])


def test_the_exposure_is_capped_even_with_no_volatility_at_all():
    assert run(target(WINDOW), prices=closes(A=[10, 10, 10, 11])).levels[1] == pytest.approx(115)


def test_subtracting_the_mean_gives_the_sample_variance():
    result = run(target(WINDOW + ", subtract_mean = true"), prices=closes(A=with_log_returns(0.01, 0.05)))
    assert result.terms["target: volatility"][0] == pytest.approx(sqrt(100 * 2 * 0.02**2))


def test_of_several_windows_the_highest_volatility_counts():
    definition = target('method = "window", days = [2, 3]', "2024-01-04")
    result = run(definition, prices=closes(A=with_log_returns(0.05, 0.01, 0.01, 0.07)))
    assert result.terms["target: volatility"] == pytest.approx([0.3, 0.5])


def test_an_ewma_opens_on_a_weighted_mean_and_then_decays():
    definition = target('method = "ewma", decay = 0.5, opening_window = 2')
    result = run(definition, prices=closes(A=with_log_returns(0.04, 0.01, 0.02)))
    opening = 100 * (0.5 * 0.04**2 + 0.01**2) / 1.5
    assert result.terms["target: variance 0.5"] == pytest.approx([opening, 0.5 * opening + 100 * 0.5 * 0.02**2])


@pytest.mark.parametrize(("return_type", "cash_weight"), [("excess", -0.2), ("total", 0.8)])
def test_the_return_type_says_what_cash_earns_or_costs(return_type, cash_weight):
    prices = closes(A=[*with_log_returns(0.05, -0.05), 110], C=[100, 100, 100, 101])
    result = run(target(WINDOW, return_type=return_type), prices=prices)
    assert result.levels[1] == pytest.approx(100 * (1 + 0.2 * 0.1 + cash_weight * 0.01))


def test_two_steps_multiply_their_leveraged_weights():
    steps = (
        'method = "two_step", step1 = { decay = 0.9, opening_window = 2 }, step2 = { decay = 0.9, opening_window = 2 }'
    )
    prices = closes(A=with_log_returns(0.02, -0.02, 0.02, -0.02, 0.02), C=[100] * 6)
    result = run(target(steps, "2024-01-05", return_type="excess"), prices=prices)
    # Step 1 sees 20% throughout and holds a half. Step 2 sees the returns of that half.
    up, down = log(1 + 0.5 * (exp(0.02) - 1)), log(1 + 0.5 * (exp(-0.02) - 1))
    exposure = 0.5 * 0.1 / sqrt(100 * (0.9 * up**2 + down**2) / 1.9)
    assert result.terms["target: step1_leveraged_weight"] == pytest.approx([0.5, 0.5])
    assert result.levels[1] == pytest.approx(100 * (1 + exposure * (exp(0.02) - 1)), rel=1e-12)


def test_too_little_history_names_the_first_day_that_is_needed():
    with pytest.raises(MissingDataError, match="No close for A on or before 2023-12-29"):
        run(target(WINDOW, lag=1), prices=closes(A=[1, 2, 3]))


def test_a_window_of_five_years_gets_the_calendar_that_it_needs():
    days = pd.bdate_range("2010-01-04", "2024-01-05")
    prices = "\n".join(["date,instrument,close", *(f"{day:%F},A,{100 + at % 2}" for at, day in enumerate(days))])
    blocks = """
        [blocks.target]
        type = "volatility_target"
        underlying = { series = "A" }
        return_type = "price"
        target_percent = 10
        max_exposure = 1.5
        lag = 1
        volatility = { method = "window", days = 1260 }
    """
    # Every return is ± ln 1.01, and A falls from 101 to 100 on the day after the start.
    exposure = 0.1 / (math.log(1.01) * math.sqrt(252))
    levels = run(define(blocks, start_date="2024-01-02"), prices=prices).levels
    assert levels[1] == pytest.approx(100 * (1 - exposure / 101))
