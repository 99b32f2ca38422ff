"""Files as people bring them. Every sample here is made up."""

import gzip
import io
import zipfile
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest
import xlwt

from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.readers import limits
from administration.marketdata.readers.aliases import with_aliases_resolved
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.paths import read_delivery
from administration.marketdata.readers.problems import BadDataError
from administration.marketdata.readers.reading import read
from tests.support.files import printed, workbook
from tests.support.markets import reading

CLEAN = "date,instrument,close\n2024-01-30,NA,1234.5\n2024-01-31,NA,12.25\n"
EXPECTED = ["2024-01-30,NA,1234.5", "2024-01-31,NA,12.25"]


def understood(content, kind="prices", **options):
    return printed(
        read(KINDS[kind], content.encode() if isinstance(content, str) else content, "file", Options(**options))
    )


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


def old_workbook(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(
                row, column, cell, xlwt.easyxf(num_format_str="DD/MM/YYYY" if isinstance(cell, date) else "General")
            )
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


FRAME = pd.DataFrame({"NA": [1234.5, 12.25]}, pd.to_datetime(["2024-01-30", "2024-01-31"]))
SAME = {
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", "   "),
    "German in cp1252": "Kürzel;Datum;Eröffnung;Schlusskurs\n"
    "NA;31.01.2024;1;12,25 €\nNA;30.01.2024;1;1.234,50 €".encode("cp1252"),
    "French": "Séance;Symbole;Cours de clôture\n30 janv. 2024;NA;1\u202f234,5\n31 janvier 2024;NA;12,25",
    "Swiss": "DATE;NA\n2024/01/30;CHF 1'234.50\n2024/01/31;CHF 12.25",
    "titles and footers": 'Export\nMade on,2024-02-01\n\nDate,NA,\n,EUR,\n"Jan 30, 2024","$1,234.50",\n\n'
    '"Jan 31, 2024",12.25,'
    "\nTotal,1246.75\n\nSource: a vendor",
    "offsets never shift the day": "time,NA\n2024-01-30T23:30:00-08:00,1234.5\n2024-01-31 00:00:00+09:00,12.25",
    "serials": "Date,NA\n45321,1234.5\n45322.75,12.25",
    "compact": "<TICKER>,<DATE>,<CLOSE>\nNA,20240130,1.2345E3\nNA,20240131,12.25",
    "close before adjusted": "Date,Symbol,Adj Close,Last,Close\n2024-01-30,NA,1,2,1234.5\n2024-01-31,NA,1,2,12.25",
    "unknown value column": "when,ticker,whatever\n2024-01-30,NA,1234.5\n2024-01-31,NA,12.25",
    "ticker above the table": "Symbol: NA\n\nDate,Open,Close\n2024-01-30,1,1234.5\n2024-01-31,1,12.25",
    "ticker in the column": ",NA.Open,NA.Close\n2024-01-30,1,1234.5\n2024-01-31,1,12.25",
    "merged ticker": ",NA,\nDate,Open,Close\n2024-01-30,1,1234.5\n2024-01-31,1,12.25",
    "fields over tickers": "Price,Close,Open\nTicker,NA,NA\n2024-01-30,1234.5,1\n2024-01-31,12.25,1",
    "dates across": "Ticker,2024-01-30,2024-01-31\nNA,1234.5,12.25",
    "no values": "date,NA\n2024-01-26,#N/A\n2024-01-29,.\n2024-01-30,1234.5\n2024-01-31,12.25\n2024-02-01,",
    "joined files": CLEAN + CLEAN,
    "xlsx": workbook(
        Notes=[["Prices"]], Data=[["Date", "NA"], [datetime(2024, 1, 30, 17), 1234.5], [date(2024, 1, 31), "12,25"]]
    ),
    "xls": old_workbook([["Date", "NA"], [date(2024, 1, 30), 1234.5], [date(2024, 1, 31), 12.25]]),
    "parquet": FRAME.tz_localize("Asia/Tokyo").to_parquet(),
    **{
        f"json {orient}": FRAME.to_json(orient=orient, date_format="iso")
        for orient in ("columns", "index", "split", "table")
    },
    "json with Unix times": FRAME.rename_axis("date")
    .reset_index()
    .astype({"date": "datetime64[ms]"})
    .astype({"date": int})
    .to_json(orient="records"),
    "json lines": '{"date":"2024-01-30","NA":1234.5}\n{"date":"2024-01-31","NA":"12.25"}',
    "json envelope": '{"meta":{"2. Symbol":"NA"},"series":{"2024-01-31":{"1. open":"1","4. close":"12.25"},'
    '"2024-01-30":{"4. close":1234.5}}}',
    "zip": zipped(a_csv="date,NA\n2024-01-30,1234.5", b_json='[{"date":"2024-01-31","NA":12.25}]', README_txt="Hello"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_files_result(form):
    assert understood(SAME[form]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause", "option", "row"),
    [
        (
            "date,A\n01/02/2024,5",
            "may be 2024-02-01 or 2024-01-02.* --date-order",
            {"date_order": "mdy"},
            "2024-01-02,A,5",
        ),
        ("date,A\n24-01-31,5", "--date-order dmy or ymd", {"date_order": "ymd"}, "2024-01-31,A,5"),
        ('date,A\n2024-01-02,"1,234"', "'1,234' may have.* --decimal", {"decimal": "comma"}, "2024-01-02,A,1.234"),
        ("Datum;A\n31.01.2024;1.234", "--decimal", {"decimal": "comma"}, "2024-01-31,A,1234"),
        ("date,close\n2024-01-02,5", "--instrument", {"instrument": "A"}, "2024-01-02,A,5"),
        ("2024-01-02,5", "--instrument", {"instrument": "A"}, "2024-01-02,A,5"),
        ("date,id,bid,ask\n2024-01-02,A,5,6", "--column", {"column": "ASK"}, "2024-01-02,A,6"),
        ("date,id,x,y\n2024-01-02,A,5,6", "--column", {"column": "x"}, "2024-01-02,A,5"),
        ("date,Газпром\n2024-01-02,5".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, "2024-01-02,Газпром,5"),
        (
            workbook(A=[["date", "A"], ["2024-01-02", 5]], B=[["date", "B"], ["2024-01-02", 6]]),
            "--sheet",
            {"sheet": "b"},
            "2024-01-02,B,6",
        ),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(content, cause, option, row):
    with pytest.raises(BadDataError, match=cause):
        understood(content)
    assert understood(content, **option) == [row]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("<html><body>Too many requests", "web page"),
        (CLEAN + "2024-02-01,NA,12,5", "line 4: the row has 4 cells; expected 3"),
        (CLEAN + "2024-02-01,NA", "line 4: the row has 2 cells"),
        (CLEAN + "yesterday,NA,5", "line 4: date is 'yesterday'"),
        (CLEAN + "not a date,NA,5", "line 4: date is 'not a date'"),
        (CLEAN + ",NA,5", "line 4: date is empty"),
        (CLEAN + "01/02/2024,NA,5", "line 4: date is '01/02/2024'"),
        (CLEAN + "2024-02-01,NA,#DIV/0!", "line 4: close is '#DIV/0!'"),
        (CLEAN + "2024-02-01,NA,5%", "line 4: close is a percentage"),
        (CLEAN + '2024-02-01,NA,"12,5"', "line 4: close is '12,5'; expected a number with a decimal point"),
        (CLEAN + '2024-02-01,"NA,5\n2024-02-02,NA,6\n', "line 4: a quote is opened"),
        ("date,A\n13/01/2024,5\n14/01/2024,5\n01/15/2024,5", r"line 4: .* \(day first\)"),
        (workbook(A=[["date", "A"], ["2024-01-02", 5]])[:-40], "damaged or incomplete"),
        (zipped(inner_zip=zipped(a_csv=CLEAN)), "archive inside an archive"),
        ('{"error": "limit reached"}', "no table"),
    ],
)
def test_a_fault_is_named(content, cause):
    with pytest.raises(BadDataError, match=cause):
        understood(content)


def test_another_column_settles_an_ambiguous_number():
    assert understood("date;A;B\n2024-01-02;1.234;5,5") == ["2024-01-02,A,1234", "2024-01-02,B,5.5"]


def test_a_ticker_may_look_like_a_field_or_a_number():
    assert understood("date,LOW,0005\n2024-01-02,1,2") == ["2024-01-02,0005,2", "2024-01-02,LOW,1"]


def test_each_series_may_have_its_own_dates():
    content = ",A,,,B\nDates,PX_LAST,,Dates,PX_LAST\n2024-01-02,1,,2024-01-03,2\n2024-01-03,3,,,"
    assert understood(content) == ["2024-01-02,A,1", "2024-01-03,A,3", "2024-01-03,B,2"]


def test_an_adjusted_column_on_its_own_raises_a_warning():
    assert "adjusted" in reading("prices", "date,symbol,Adj Close\n2024-01-02,A,5").warnings[0]


def test_a_workbooks_formats_keep_their_meaning():
    book = openpyxl.Workbook()
    book.active.append(["date", "instrument", "rate"])
    book.active.append([date(2024, 1, 2), 5, 0.0533])
    book.active["B2"].number_format, book.active["C2"].number_format = "0000", "0.00%"
    book.save(buffer := io.BytesIO())
    assert understood(buffer.getvalue(), "rates") == ["2024-01-02,0005,5.33"]


@pytest.mark.parametrize(
    ("kind", "content", "options", "rows"),
    [
        ("rates", "date;R\n2024-01-02;(0,5 %)", {}, ["2024-01-02,R,-0.5"]),
        ("fx", "Date,EUR/USD,gbpusd=X\n2024-01-02,1.1,1.3", {}, ["2024-01-02,EUR,USD,1.1", "2024-01-02,GBP,USD,1.3"]),
        ("fx", "Date,Currency,Rate\n2024-01-02,chf,0.9", {"base": "USD"}, ["2024-01-02,USD,CHF,0.9"]),
        (
            "weights",
            'As of,"Jan 2, 2024"\n\nTicker,Asset Class,Weight (%)\nA,Equity,7.15\nUSD,Cash,-1',
            {},
            ["2024-01-02,A,0.0715"],
        ),
        ("weights", "Symbol,Gewicht\nA,50%", {"date": date(2024, 1, 2)}, ["2024-01-02,A,0.5"]),
        ("withholding", "Land;Datum;Steuersatz\nna;2024-01-02;26,5%", {}, ["2024-01-02,NA,26.5"]),
        ("instruments", "Ticker,Company,CCY\nA,An example,GBp\n\nAll rights reserved", {}, ["A,An example,GBX,,"]),
        ("actions", "Ex-Date,Ticker,Event,Ratio\n2024-01-02,A,Stock Split,3:2", {}, ["2024-01-02,A,split,,,3,2,,"]),
        (
            "actions",
            "Ex-Date,Ticker,Type,Amount\n2024-01-02,A,DIVIDEND,€0.5",
            {},
            ["2024-01-02,A,dividend,0.5,EUR,,,,"],
        ),
        (
            "actions",
            "Date,Close,Dividends,Stock Splits\n2024-01-02,9,0.5,0\n2024-01-03,9,0,4.0\n2024-01-04,9,0,1",
            {"instrument": "A"},
            ["2024-01-02,A,dividend,0.5,,,,,", "2024-01-03,A,split,,,4,1,,"],
        ),
        (
            "universe",
            "Date;Ticker;Activities;Norms Breach;ESG Score\n2024-01-02;A;coal, fur;Ja;7,5",
            {},
            ["2024-01-02,A,,,coal|fur,yes,7.5"],
        ),
    ],
)
def test_the_other_kinds(kind, content, options, rows):
    assert understood(content, kind, **options) == rows


def test_fx_with_no_base_is_not_guessed():
    with pytest.raises(BadDataError, match="--base"):
        understood("Date,GBP,CHF\n2024-01-02,0.8,0.9", "fx")


def test_a_user_can_add_synonyms(tmp_path, monkeypatch):
    (tmp_path / "ours.toml").write_text('[columns.it]\nclose = ["chiusura"]\nignored = ["apertura"]')
    monkeypatch.setenv("INDEXLEDGER_SYNONYMS", str(tmp_path / "ours.toml"))
    assert understood("Date,Apertura,Chiusura\n2024-01-02,1,2", instrument="A") == ["2024-01-02,A,2"]


def test_an_archive_of_files_named_after_their_kinds_is_a_folder():
    readings = read_delivery(zipped(prices_csv=CLEAN, instruments_csv="instrument,currency\nNA,EUR"), "data.zip")
    assert [each.kind.name for each in readings] == ["instruments", "prices"]


@pytest.mark.parametrize(
    ("limit", "content", "cause"),
    [
        ("FILE_BYTES", CLEAN, "bytes"),
        ("ROWS", CLEAN + CLEAN, "rows"),
        ("ROWS", CLEAN + "2024-02-01,A,1", "rows"),
        ("COLUMNS", CLEAN.upper(), "columns"),
        ("UNPACKED_BYTES", zipped(a_csv=CLEAN), "bytes unpacked"),
        ("UNPACKED_BYTES", gzip.compress(CLEAN.encode()), "bytes unpacked"),
    ],
)
def test_a_file_beyond_a_limit_is_refused(monkeypatch, limit, content, cause):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(BadDataError, match=f"more than the limit of 2 {cause}"):
        understood(content)


def test_one_far_off_cell_does_not_exhaust_the_memory():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(buffer := io.BytesIO())
    with pytest.raises(BadDataError, match=r"limit of .* cells"):
        understood(buffer.getvalue())


def test_a_renamed_or_reused_ticker_finds_the_right_security():
    listed = reading("instruments", "instrument,currency,isin\nOLD,EUR,DE000SL0RY70\nNEW,EUR,")
    aliases = reading("aliases", "alias,instrument,from,until\nT,OLD,,2024-01-02\nU,OLD,2024-01-03,\nT,NEW,2024-01-04,")

    def resolved(rows):
        return printed(
            with_aliases_resolved([listed, aliases, reading("prices", f"date,instrument,close\n{rows}")])[-1]
        )

    rows = "2024-01-02,T,1\n2024-01-03,U,2\n2024-01-04,T,3\n2024-01-05,DE000SL0RY70,4"
    assert resolved(rows) == ["2024-01-02,OLD,1", "2024-01-03,OLD,2", "2024-01-04,NEW,3", "2024-01-05,OLD,4"]
    with pytest.raises(BadDataError, match="line 2: T is not the alias of exactly one instrument on 2024-01-03"):
        resolved("2024-01-03,T,1")
    with pytest.raises(BadDataError, match="right check digit"):
        reading("aliases", "alias,instrument,scheme\nDE000SL0RY71,OLD,ISIN")


def test_a_missing_tax_rate_does_not_leave_the_old_one_in_force():
    with pytest.raises(BadDataError, match="line 3: percent is empty"):
        understood("date,country,percent\n2020-01-01,FR,25\n2024-01-01,FR,", "withholding")
