from datetime import date

import pytest

from administration.ingestion import inbox, intake
from administration.ledger import blobs
from administration.ledger.log import head_position
from administration.ledger.models import Blob
from administration.marketdata import calendars
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.market import LedgerMarket
from administration.marketdata.models import Load
from administration.marketdata.readers.paths import read_path
from administration.marketdata.readers.problems import BadDataError
from calculation.market.quotes import Quote
from tests.support.books import OPERATOR, load, work_off
from tests.support.closing import subjects
from tests.support.markets import actions, closes, jan, reading
from tests.support.people import account


def problems(kind, text):
    with pytest.raises(BadDataError) as raised:
        reading(kind, text)
    return {problem.line: problem.cause for problem in raised.value.problems}


def test_every_bad_row_is_listed_with_its_line_and_cause():
    found = problems(
        "prices",
        """
        date,instrument,close
        2024-01-02,A,10
        2024-02-30,A,10

        2024-01-03,A,ten
        2024-01-04,A,-1
        2024-01-05,,10
        2024-01-02,A,11
        2024-01-08,A,10,extra
        2024-01-09,A,inf
        2024-01-10,A,10
        """,
    )
    assert list(found) == [3, 5, 6, 7, 8, 9, 10]
    for line, words in {
        3: "2024-02-30",
        5: "'ten'",
        6: "above 0",
        7: "instrument is empty",
        8: "repeats line 2",
    }.items():
        assert words in found[line]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-01-02,A,windfall,1", "type is 'windfall'; expected one of dividend"),
        ("2024-01-02,A,dividend", "a dividend needs amount"),
        ("2024-01-02,A,split,,,2", "a split needs old"),
        ("2024-01-02,A,split,,,2,0", "old is 0; expected a number above 0"),
        ("2024-01-02,A,dividend,1,euro", "expected an ISO currency code"),
        ("2024-01-02,A,buyback,9,,1,1", "needs new below old"),
        ("2024-01-02,A,merger,,,1,2", "needs new, old and other"),
    ],
)
def test_an_action_needs_the_columns_of_its_type(row, cause):
    assert cause in problems("actions", actions(row))[2]


def test_identifiers_stay_text():
    assert reading("prices", closes(NA=[1], **{"0005": [2]})).table["instrument"].to_pylist() == ["NA", "0005"]


def test_one_bad_file_in_a_folder_stores_nothing_of_the_others(ledger, tmp_path):
    (tmp_path / "prices.csv").write_text(closes(A=[1]))
    (tmp_path / "actions.csv").write_text(actions("2024-01-02,TYPO,dividend,1"))
    with pytest.raises(BadDataError, match=r"actions\.csv, line 2: TYPO on 2024-01-02 is an unknown instrument"):
        intake.load(intake.delivery_of(read_path(tmp_path)), OPERATOR)
    assert (head_position(), Blob.objects.count()) == (0, 0)


def test_a_load_keeps_the_file_as_received(ledger):
    position = load(prices=closes(A=[1, 2]))
    assert blobs.fetch(Load.objects.get(position=position).file) == closes(A=[1, 2]).encode() + b"\n"


def test_a_file_loaded_again_does_not_undo_a_correction_unless_asked_to(ledger):
    first = load(prices=closes(A=[1]))
    load(prices=closes(A=[2]))
    assert load(prices=closes(A=[1])) == first
    assert LedgerMarket(head_position()).prices.latest("A", jan(1)).value == 2
    intake.load(intake.delivery_of([reading("prices", closes(A=[1]))], again=True), OPERATOR)
    assert LedgerMarket(head_position()).prices.latest("A", jan(1)).value == 1


def test_the_later_load_counts_but_only_from_its_position_on(ledger):
    first = load(prices=closes(A=[1, 2, None, None, 5], B=[7]))
    second = load(prices=closes(A=[None, 20]))
    assert LedgerMarket(first).prices.latest("A", jan(4)) == Quote(jan(2), 2)
    market = LedgerMarket(second)
    assert market.prices.latest("A", jan(4)) == Quote(jan(2), 20)
    assert market.loads.used == {second}
    assert (market.prices.first_day("A"), market.prices.last_quote(["B"])) == (jan(1), (jan(1), "B"))


def test_a_later_action_replaces_those_of_its_type_and_day(ledger):
    load(
        prices=closes(A=[9]),
        actions=actions("2024-01-02,A,dividend,1", "2024-01-02,A,dividend,2", "2024-01-02,A,split,,,2,1"),
    )
    found = LedgerMarket(load(actions=actions("2024-01-02,A,dividend,4"))).actions(["A"], jan(1), jan(2))
    assert sorted((action.type, str(action.amount)) for action in found) == [("dividend", "4.0"), ("split", "nan")]


def test_a_library_upgrade_cannot_alter_a_recorded_calendar(ledger, monkeypatch):
    calendars.record_calendars(["XLON"], 2023, 2024, "operations")
    new_holidays = [jan(10), date(2025, 1, 10)]
    monkeypatch.setattr(calendars, "library_calendar", lambda *key: library_calendar(*key).without(new_holidays))
    calendars.record_calendars(["XLON"], 2023, 2025, "operations")
    london = LedgerMarket(head_position()).single_calendar("XLON")
    assert [london.is_open(day) for day in (jan(1), *new_holidays)] == [False, True, False]
    assert date(2024, 12, 24) in london.half_days.tolist()


def test_a_mistyped_year_is_refused(ledger):
    with pytest.raises(BadDataError, match="line 3: 2124-01-02 is in the future"):
        load(prices="date,instrument,close\n2024-01-01,A,1\n2124-01-02,A,1")


def test_a_delivery_that_crashes_holds_back_no_other_and_is_reported_once(ledger, settings, monkeypatch, mailoutbox):
    account("operations")
    settings.INBOX_QUIET_SECONDS = 0
    settings.INBOX.mkdir(parents=True)
    for name in "AB":
        (settings.INBOX / f"prices-{name}.csv").write_text(closes(**{name: [1]}))
    monkeypatch.setattr(inbox, "content_of", lambda file: 1 / ("A" not in file.name) and file.read_bytes())
    for _ in range(2):
        inbox.take_deliveries()
    work_off()
    assert [each.file_name for each in Load.objects.all()] == ["prices-B.csv"]
    assert subjects(mailoutbox) == ["Not taken: prices-A.csv"]
