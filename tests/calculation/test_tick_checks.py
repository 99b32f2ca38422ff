from math import nan

import pytest

from calculation.tick_checks import SPOT_RATES, TRADES, extend, judge


def verdict(reference, *values, tolerances=TRADES, seconds=5):
    """The value that counts after ticks that are five seconds apart, and the cause of each doubt."""
    series = []
    for number, value in enumerate(values):
        extend(series, number * seconds, value, tolerances)
    believed, doubts = judge(series, reference, tolerances, lambda each: False)
    return believed and believed.value, [each.cause for each in doubts]


@pytest.mark.parametrize(
    ("values", "counts", "causes"),
    [
        ([12], 12, []),
        ([8], 8, []),
        ([12.01], None, ["reference"]),
        ([10, 11], 11, []),
        ([8.5, 11.5], 8.5, ["neighbour"]),  # Both are near the reference.
        ([10, 15, 10.1], 10.1, ["neighbour"]),
        ([9, 8.2, 7.5, 6.8, 6.2], 6.2, []),
        ([6, 6.1], None, ["reference"]),
        ([6, 6.1, 5.9], 5.9, []),
        ([6, 3, 14], None, ["reference"] * 3),  # They do not agree with each other.
        ([6, 6, 6, 10], 6, ["neighbour"]),
        ([1000] * 50, None, ["decimal_point"]),
        ([10, 1.05, 1.05, 1.05], 10, ["decimal_point"]),
        ([1000, 10.2], 10.2, ["decimal_point"]),
    ],
)
def test_a_trade_is_judged_by_the_reference_of_10_and_by_its_neighbours(values, counts, causes):
    assert verdict(10, *values) == (counts, causes)


@pytest.mark.parametrize("seconds", [0, 1])
def test_neither_a_resent_tick_nor_a_burst_confirms_itself(seconds):
    assert verdict(10, *[6] * 5, seconds=seconds) == (None, ["reference"])


def test_with_no_reference_only_later_ticks_confirm():
    assert [verdict(nan, *[7] * count) for count in (2, 3)] == [(None, ["no_reference"]), (7, [])]


@pytest.mark.parametrize(
    ("values", "counts", "causes"),
    [([1.15], 1.15, []), ([1.16], None, ["reference"]), ([1.2] * 3, 1.2, []), ([0.909] * 9, None, ["inverted"])],
)
def test_a_spot_rate_has_narrower_tolerances_around_its_fixing_of_1_10(values, counts, causes):
    assert verdict(1.1, *values, tolerances=SPOT_RATES) == (counts, causes)


def test_a_feed_that_flaps_all_day_keeps_its_place_in_little_memory():
    counts, causes = verdict(10, 6, 6, 6, *[600, 6.1] * 5000, 600)
    assert counts == 6.1
    assert set(causes) == {"decimal_point"}
    assert len(causes) < 20
