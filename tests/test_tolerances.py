"""The gate's default tolerances stay quiet on the real reference cases, which include March 2020."""

from datetime import date

import pytest

from administration.closing.gate.doubts import tolerances_of
from administration.indices.backtest import market_from, with_calendars
from administration.indices.definitions.catalogue import with_underlyings
from administration.marketdata.readers.paths import read_path
from calculation.blocks.day import BlockDay
from calculation.engine import calculate

pytestmark = pytest.mark.slow
CASES = ["real-france", "real-franklin", "real-ftse", "real-lloyd", "real-us1500"]
A_HANDFUL = 5


@pytest.mark.parametrize("case", CASES)
def test_each_real_index_passes_on_all_but_a_handful_of_days(reference, case):
    folder = reference / "cases" / case
    market = market_from(read_path(folder))
    for expected in sorted((folder / "expected").glob("*.csv")):
        first, *days = (date.fromisoformat(line[:10]) for line in expected.read_text().splitlines()[1:])
        definition = with_underlyings(expected.stem)[0].model_copy(update={"start_date": first})
        data = with_calendars(market, definition, days[-1])
        state, stopped = calculate(definition, None, data, first).state, []
        for day in days:
            result = calculate(definition, state, data, day)
            checks = tolerances_of(BlockDay(definition.block_order[-1], definition, state, result))
            stopped += [f"{day}"] * any(each.outcome != "passed" for each in checks)
            state = result.state
        print(f"{definition.id}: {len(stopped)} of {len(days)} days from {first}", *stopped)
        assert len(stopped) <= A_HANDFUL
