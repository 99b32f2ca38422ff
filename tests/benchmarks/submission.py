"""2,000 candidates against all of Lloyd's rules, beside the reading of their workbook."""

import io
import random
from datetime import date

import pandas as pd

from administration.marketdata.kinds.scores import SCORES
from administration.marketdata.readers.reading import read
from calculation.definition.built_in import built_in_text
from calculation.definition.parsing import parse_definition
from calculation.mandate.review import Standing, review
from calculation.mandate.rows import exact
from tests.benchmarks.timing import report, side_by_side
from tests.support.candidates import SOUND


def candidates(count):
    draw = random.Random(5).uniform
    spans = {"margin_of_safety": (-40, 50), "beta": (0.5, 1.6), "market_cap": (2000, 90000), "roi": (8, 30)}
    rows = [
        {"instrument": f"S{number}", "weight": 0.04 * (number < 24), **SOUND}
        | {name: round(draw(*span), 2) for name, span in spans.items()}
        for number in range(count)
    ]
    pd.DataFrame(rows).to_excel(buffer := io.BytesIO(), index=False, engine="openpyxl")
    return buffer.getvalue()


def run():
    content, mandate = candidates(2000), parse_definition(built_in_text("lloyd-tr")).mandate
    table = read(SCORES, content, "scores.xlsx").table

    def check():
        exact.cache_clear()
        review(mandate, table.to_pylist(), Standing(date(2024, 3, 1)))

    checking, reading, theirs = side_by_side(
        check,
        lambda: read(SCORES, content, "scores.xlsx"),
        lambda: pd.read_excel(io.BytesIO(content), engine="openpyxl"),
    )
    report("Checking 2,000 candidates", checking, "reading their workbook", reading)
    report("Reading and checking", reading + checking, "pandas.read_excel", theirs)
