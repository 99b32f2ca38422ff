"""Layouts in which a plausible reading is the wrong one. ` / ` is a line break."""

import pytest

from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.problems import BadDataError
from administration.marketdata.readers.reading import read
from tests.support.files import printed

D, E = "2024-01-15", "2024-01-16"


def reading(kind, text, **options):
    return read(KINDS[kind], text.replace(" / ", "\n").encode() + b"\n", "file", Options(**options))


@pytest.mark.parametrize(
    ("kind", "text", "rows"),
    [
        ("prices", f"Price,Close,Close,Open,Open / Ticker,A,LOW,A,LOW / Date,,,, / {D},1,2,3,4", f"{D},A,1 {D},LOW,2"),
        ("prices", f"Ticker,LOW,LOW / Price,Open,Close / Date,, / {D},1,2", f"{D},LOW,2"),
        ("prices", f",A,,B / {E},1,{D},2", f"{D},B,2 {E},A,1"),
        ("prices", f"Date,A,Date.1,B / {E},1,{D},2", f"{D},B,2 {E},A,1"),
        ("prices", f"A,,B, / Date,Close,Date,Close / {E},1,{D},2", f"{D},B,2 {E},A,1"),
        ("prices", f"Date,A,B,C,LOW,BAS / {D},1,2,3,4,5", f"{D},A,1 {D},B,2 {D},BAS,5 {D},C,3 {D},LOW,4"),
        ("prices", f"id,date,stock_symbol,close / 1,{D},A,5", f"{D},A,5"),
        ("prices", f"Date,Ticker,Close (adj.),Last / {D},A,4,5", f"{D},A,5"),
        ("rates", f",ST0304,ST0304_FLAGS / unit,% p.a., / last update,{E} 09:00:00, / {D},-0.4,", f"{D},ST0304,-0.4"),
        ("rates", f"Titre :;EONIA / Unité :;Pourcentage / Source :;BCE (4F0) / {D};-0,4", f"{D},EONIA,-0.4"),
        ("rates", f"Datum;A / {D};0,5 / {E};.;Kein Wert vorhanden", f"{D},A,0.5"),
        ("fx", f"Date,Base,Quote,Amount,Rate / {D},JPY,CHF,100,0.5", f"{D},JPY,CHF,0.005"),
        ("fx", f"Date,From,To,Rate / {D},EUR,USD,1.1", f"{D},EUR,USD,1.1"),
        ("weights", f"Date,Holding Ticker,Name,Weight / {D},A,Apple,0.5", f"{D},A,0.5"),
        (
            "weights",
            "Holdings:,As of 15-Jan-2024 /  / Name,Ticker,Weight / Apple,A,0.5 / US DOLLAR,-,0.1",
            f"{D},A,0.5",
        ),
    ],
)
def test_a_layout(kind, text, rows):
    assert printed(reading(kind, text)) == rows.split()


@pytest.mark.parametrize(
    ("text", "cell", "value"),
    [
        (f"Ex Date,Ticker,Dividend,Status / {D},A,5,cancelled", "status", "cancelled"),
        (f"Ex Date,Ticker,Dividend Type,Dividend / {D},A,Special,5", "type", "special_dividend"),
        (f"Date,Ticker,Ex-Div,Dividend / 2024-02-15,A,{D},5", "ex_date", D),
        (f"Ex Date,Ticker,Type,Amount (EUR) / {D},A,dividend,5", "currency", "EUR"),
        (f"Ex Date,Ticker,Dividend (p) / {D},A,5", "currency", "GBX"),
    ],
)
def test_a_dividend_keeps_its_meaning(text, cell, value):
    assert str(reading("actions", text).table[cell][0]) == value


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("rates", f"Date,Series,Rate (bp) / {D},A,533", "basis points"),
        ("prices", f"Date,A / {D},67.5p / {E},£0.68", "others of A are in p"),
        ("prices", f"Date;A / {D};998 / {E};1.002", "--decimal"),
        ("weights", f"Date,Name,Ticker,Weight / {D},Unlisted Ltd,-,0.1", "expected its id"),
    ],
)
def test_it_is_refused(kind, text, cause):
    with pytest.raises(BadDataError, match=cause):
        reading(kind, text)


def test_an_instrument_is_picked_from_any_column_and_renamed_only_with_a_warning():
    picked = reading("rates", f"Date;D0;Value / {D};SARON;1.7 / {E};EG3M;1.2", instrument="SARON")
    assert printed(picked) == [f"{D},SARON,1.7"]
    for text in (f"Price,Close / Ticker,A / Date, / {D},1", f"Date,Ticker,Close / {D},A,1"):
        assert "names A, which is read as B" in reading("prices", text, instrument="B").warnings[0]
