"""A new kind of data file is one module and one line in the registry."""

import pytest

from administration.ledger.log import head_position
from administration.marketdata.changes import changes
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.market import LedgerMarket
from administration.marketdata.readers.problems import BadDataError
from administration.marketdata.stored import LoadsKnown
from tests.support.books import load
from tests.support.markets import jan, market
from tests.trials.trial_kind import TRIAL

FILE = "date,base,quote,tenor,rate\n2024-01-02,EUR,USD,1M,1.11\n2024-01-02,EUR,USD,3M,1.13"


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(KINDS, TRIAL.name, TRIAL)


def test_it_is_read_by_its_own_rules_and_reaches_a_back_test():
    as_typed = "Date;Base;Quote;Tenor;Rate\n2024-01-02;EUR;USD;3M;1,13"
    for text in (FILE, as_typed):
        assert market(trial=text).quotes("trial").latest("EUR/USD/3M", jan(5)) == (jan(2), 1.13)
    with pytest.raises(BadDataError, match=r"line 3.*above 0"):
        market(trial=FILE.replace("1.13", "-1"))


def test_it_is_stored_and_a_correction_of_it_is_noticed(ledger):
    first = load(trial=FILE)
    second = load(trial=FILE.replace("1.13", "1.14"))
    rates = [LedgerMarket(at).quotes("trial").latest("EUR/USD/3M", jan(5)).value for at in (first, second)]
    assert rates == [1.13, 1.14]
    assert list(changes({"trial": ["EUR/USD/3M"]}, first, LoadsKnown(head_position()), jan(5))) == [(jan(2), second)]
    with pytest.raises(BadDataError, match="in the future"):
        load(trial=FILE.replace("2024", "2124"))
