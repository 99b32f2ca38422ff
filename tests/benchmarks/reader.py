"""Each size is read in a process of its own, so that its peak memory can be told."""

import multiprocessing
import tempfile
from pathlib import Path

import pyarrow as pa
from pyarrow import csv

from administration.marketdata.readers.paths import read_path
from tests.benchmarks.markets import random_closes
from tests.benchmarks.timing import peak_mebibytes, report, side_by_side


def write_prices(path, stocks, days):
    prices = (
        random_closes(stocks, days).round(4).stack().rename_axis(["date", "instrument"]).rename("close").reset_index()
    )
    table = pa.Table.from_pandas(prices).cast(
        pa.schema([("date", pa.date32()), ("instrument", pa.string()), ("close", pa.float64())])
    )
    with path.open("wb") as file:
        file.write(b"date,instrument,close\n")
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))


def measure(path):
    idle = peak_mebibytes()
    rows = len(read_path(path)[0].table)
    print(f"{rows:,} rows take {peak_mebibytes() - idle:.0f} MiB")
    ours, theirs = side_by_side(lambda: read_path(path), lambda: csv.read_csv(path))
    report("Reading and checking them", ours, "pyarrow.csv", theirs)


def run():
    with tempfile.TemporaryDirectory() as folder:
        for days in (500, 5000):
            write_prices(path := Path(folder, "prices.csv"), 1500, days)
            process = multiprocessing.get_context("spawn").Process(target=measure, args=[path])
            process.start()
            process.join()
