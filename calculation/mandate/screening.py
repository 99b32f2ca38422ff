"""The universe screens, and the scores that a rulebook suggests before judgement."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import lru_cache

from calculation.definition.mandate import Mandate, Screen, Test
from calculation.mandate.rows import Breach, Row, Unreadable, UnusableError, described, shown, within

Failure = tuple[Screen, Breach]


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Industries are written with all manner of spaces and slashes."""
    return "".join(filter(str.isalnum, text.casefold()))


@lru_cache(maxsize=256)
def _all_plain(texts: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(plain, texts))


def list_in_force(mandate: Mandate, name: str, day: date) -> list[str]:
    versions = sorted(mandate.lists[name], key=lambda version: version.since)
    return next((version for version in reversed(versions) if version.since <= day), versions[0]).values


def screen_all(mandate: Mandate, rows: Sequence[Row], day: date) -> dict[str, list[Failure]]:
    """Each candidate's failures. A value that is missing fails its screen."""
    words = {
        id(test): _words(mandate, test, day)
        for screen in mandate.screens
        for test in (screen, screen.if_missing)
        if test
    }
    failures = {
        row.instrument: [(screen, breach) for screen in mandate.screens if (breach := _failed(screen, row, words))]
        for row in rows
    }
    for screen in mandate.screens:
        if column := screen.unless_above_average:
            # The universe depends on this very screen, so its average is over those that pass all the other screens.
            passing = [
                row
                for row in rows
                if all(each is screen or not each.admits_exception for each, _ in failures[row.instrument])
            ]
            average = _average(passing, column)
            for row in rows:
                with suppress(UnusableError):
                    if average is not None and row.number(column) > average:
                        failures[row.instrument] = [each for each in failures[row.instrument] if each[0] is not screen]
    return failures


def initial_scores(mandate: Mandate, row: Row) -> dict[str, str]:
    return {
        name: next(
            (case.score for case in rule.cases if plain(row.text(rule.column)) in _all_plain(tuple(case.one_of))),
            rule.otherwise,
        )
        for name, rule in mandate.initial_scores.items()
        if row.has(rule.column)
    }


def _words(mandate: Mandate, test: Test, day: date) -> tuple[set[str], set[str]]:
    excluded = [*(test.none_of or ()), *(list_in_force(mandate, test.not_in_list, day) if test.not_in_list else ())]
    return set(map(plain, test.one_of or ())), set(map(plain, excluded))


def _failed(screen: Screen, row: Row, words: dict[int, tuple[set[str], set[str]]]) -> Breach | None:
    test = screen.if_missing if screen.if_missing and not row.has(screen.column[0]) else screen
    allowed, excluded = words[id(test)]
    name = screen.rule if test is screen else f"{screen.rule} ({test.column[0]} instead)"
    try:
        if not (allowed or excluded or test.not_containing):
            value = row.average(test.column)
            return None if within(value, test) else Breach(row.instrument, name, shown(value), described(test))
        text = row.text(test.column[0])
    except UnusableError as error:
        return error.breach._replace(rule=f"{screen.rule} ({error.breach.rule})")
    if test.not_in_list and len(text) != len(next(iter(excluded))):
        return Unreadable(row.instrument, name, text, f"a code like those of the list {test.not_in_list}")
    if part := next((part for part in test.not_containing or () if plain(part) in plain(text)), None):
        return Breach(row.instrument, name, text, f"a name without {part!r}")
    if allowed and plain(text) not in allowed:
        return Breach(row.instrument, name, text, " or ".join(test.one_of or ()))
    outside = f"outside the list {test.not_in_list}" if test.not_in_list else f"none of {', '.join(test.none_of or ())}"
    return Breach(row.instrument, name, text, outside) if plain(text) in excluded else None


def _average(rows: Sequence[Row], column: str) -> Decimal | None:
    values = []
    for row in rows:
        with suppress(UnusableError):
            values.append(row.number(column))
    return sum(values, Decimal()) / len(values) if values else None
