"""The same equal-weight index in other libraries, rebalanced on the first day of each quarter."""

import logging

import numpy as np
import pandas as pd


def with_vectorbt(closes, period="Q"):
    import vectorbt

    first_of_period = ~closes.index.to_period(period).duplicated()
    targets = np.where(first_of_period[:, None], 1 / closes.shape[1], np.nan) * np.ones(closes.shape)
    options = {"size_type": "targetpercent", "group_by": True, "cash_sharing": True, "call_seq": "auto"}
    return vectorbt.Portfolio.from_orders(closes, targets, init_cash=100, **options).value()


def with_bt(closes):
    import bt

    steps = [bt.algos.RunQuarterly(), bt.algos.SelectAll(), bt.algos.WeighEqually(), bt.algos.Rebalance()]
    test = bt.Backtest(bt.Strategy("equal", steps), closes, integer_positions=False, progress_bar=False)
    test.run()
    return test.strategy.prices.loc[closes.index]


def with_beacon(closes):
    from beacon.data import DataFetcher, MarketData, ReferenceData
    from beacon.index import EqualWeighted, IndexCalculator, IndexDefinition

    logging.getLogger("beacon").setLevel(logging.ERROR)
    names, first, last = list(closes.columns), str(closes.index[0].date()), str(closes.index[-1].date())
    prices = (
        closes.stack().rename_axis(["DATE", "IDENTIFIER"]).rename("CLOSE").reset_index().assign(SHARES_OUTSTANDING=1e6)
    )
    listings = pd.DataFrame(
        {"IDENTIFIER": names, "NAME": names, "CURRENCY": "USD", "EXCHANGE": "XNYS", "DATE_FROM": first}
    )
    definition = IndexDefinition(
        index_id="EQUAL",
        index_name="Equal weight",
        base_date=first,
        base_value=100.0,
        currency="USD",
        eligibility_rules=[],
        weighting_scheme=EqualWeighted(),
        rebalancing_frequency="QUARTERLY",
        calendar="XNYS",
        universe_identifiers=names,
    )
    data = DataFetcher(MarketData.from_dataframe(prices), ReferenceData.from_dataframe(listings))
    return IndexCalculator(definition, data).run(end_date=last).index_levels
