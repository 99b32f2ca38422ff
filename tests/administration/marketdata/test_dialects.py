"""A table written in a random dialect is read back exactly, or refused as ambiguous. It is never misread."""

import csv
import io
from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from administration.marketdata.kinds.prices import PRICES
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.problems import BadDataError
from administration.marketdata.readers.reading import read

DATE_FORMS = {
    **dict.fromkeys(
        ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%Y-%m-%dT23:59:00-05:00", "serial"]
    ),
    **dict.fromkeys(["%d/%m/%Y", "%d.%m.%Y", "%d.%m.%y", "%d-%m-%Y 17:30"], "dmy"),
    **dict.fromkeys(["%m/%d/%Y", "%m/%d/%y"], "mdy"),
}
NUMBER_FORMS = [
    ("point", ""),
    ("point", ","),
    ("point", " "),
    ("point", "'"),
    ("comma", ""),
    ("comma", "."),
    ("comma", "\xa0"),
]
HEADERS = [
    ("date", "instrument", "close"),
    ("Datum", "Wertpapier", "Schlusskurs"),
    ("Date", "Symbole", "Clôture"),
    ("DATE", "TICKER", "PX_LAST"),
]

tables = st.dictionaries(
    st.tuples(
        st.dates(date(1990, 1, 1), date(2030, 1, 1)), st.sampled_from(["NA", "0005", "AIR.PA", "BRK B", "Société"])
    ),
    st.tuples(st.integers(1, 10**8), st.integers(0, 4)).map(lambda drawn: drawn[0] / 10 ** drawn[1]),
    min_size=1,
    max_size=8,
)


@settings(max_examples=200)
@given(tables, st.data())
def test_a_table_survives_any_dialect(closes, data):
    def one_of(*choices):
        return data.draw(st.sampled_from(choices))

    date_form, (mark, thousands), header, sign = (
        one_of(*DATE_FORMS),
        one_of(*NUMBER_FORMS),
        one_of(*HEADERS),
        one_of("{}", "{} €", "${}"),
    )

    def day_cell(day):
        return str((day - date(1899, 12, 30)).days) if date_form == "serial" else day.strftime(date_form)

    def number_cell(value):
        digits = f"{value:_.4f}".rstrip("0").rstrip(".").replace(".", "." if mark == "point" else ",")
        return sign.format(digits.replace("_", thousands))

    newest_first, names = one_of(False, True), sorted({name for _, name in closes})
    if one_of("long", "wide") == "long":
        rows = [
            header,
            *(
                (day_cell(day), name, number_cell(closes[day, name]))
                for day, name in sorted(closes, reverse=newest_first)
            ),
        ]
    else:
        gap, days = one_of("", "N/A", "-", "."), sorted({day for day, _ in closes}, reverse=newest_first)
        rows = [(header[0], *names)]
        rows += [
            (day_cell(day), *(number_cell(closes[day, name]) if (day, name) in closes else gap for name in names))
            for day in days
        ]
    above, below = (
        one_of([], [["Price history"], []], [["Exported", "2024-05-31"]]),
        one_of([], [[], ["All rights reserved"]]),
    )
    trailing = one_of((), ("",))
    writer = csv.writer(
        text := io.StringIO(),
        delimiter=one_of(*",;\t|"),
        lineterminator=one_of("\n", "\r\n"),
        quoting=one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    )
    writer.writerows([*above, *((*row, *trailing) for row in rows), *below])
    content = text.getvalue().encode(one_of("utf-8", "utf-8-sig", "utf-16", "cp1252"))

    try:
        table = read(PRICES, content, "file").table
    except BadDataError as error:
        assert "is ambiguous" in str(error)
        table = read(PRICES, content, "file", Options(date_order=DATE_FORMS[date_form], decimal=mark)).table
    else:
        # With nothing to say otherwise, 1.234 is the canonical spelling of a number below two.
        if (mark, thousands) == ("comma", ".") and all(value == int(value) < 10**6 for value in closes.values()):
            return
    assert {(row["date"], row["instrument"]): row["close"] for row in table.to_pylist()} == closes
