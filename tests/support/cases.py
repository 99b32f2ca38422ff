import csv
import re

CASES = [
    f"{origin}-{family}"
    for family in ("franklin", "us1500", "ftse", "france", "lloyd")
    for origin in ("real", "synthetic")
]


def levels_in(text):
    return {row["date"]: row["level"] for row in csv.DictReader(text.splitlines())}


def start_of(case):
    options = case / "options"
    return re.search(r"--start (\S+)", options.read_text())[1] if options.exists() else None


def assert_agrees(levels, expected_file):
    """Within half a unit of the last published digit, and the expected file's own six decimals."""
    expected = levels_in(expected_file.read_text())
    assert list(levels) == list(expected)
    for day, level in levels.items():
        tolerance = 0.5 * 10 ** -len(level.partition(".")[2]) + 1e-6
        assert abs(float(level) - float(expected[day])) <= tolerance, f"{expected_file.stem} on {day}"
