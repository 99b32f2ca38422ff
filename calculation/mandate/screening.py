"""The universe screens, and the scores that a rulebook suggests before judgement."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from calculation.definition.mandate import Mandate, Screen, Test
from calculation.mandate.rows import Breach, Row, Unreadable, UnusableError, described, shown, within
from calculation.matching import Matcher, normalised

Failure = tuple[Screen, Breach]
_SHORT_CODE = 3  # letters, as in a country or a currency


def list_in_force(mandate: Mandate, name: str, day: date) -> list[str]:
    versions = sorted(mandate.lists[name], key=lambda version: version.since)
    return next((version for version in reversed(versions) if version.since <= day), versions[0]).values


def screen_all(mandate: Mandate, rows: Sequence[Row], day: date) -> dict[str, list[Failure]]:
    """Return each candidate's failures. A value that is missing fails its screen."""
    screens = [_Prepared.of(mandate, screen, day) for screen in mandate.screens]
    failures = {row.instrument: [each.failure(row) for each in screens] for row in rows}
    for position, screen in enumerate(mandate.screens):
        if column := screen.unless_above_average:
            # The universe depends on this very screen, so its average is over those that pass all the other screens.
            others = [at for at, each in enumerate(mandate.screens) if at != position and each.admits_exception]
            average = _average([row for row in rows if not any(failures[row.instrument][at] for at in others)], column)
            for row in rows:
                with suppress(UnusableError):
                    if average is not None and row.number(column) > average:
                        failures[row.instrument][position] = None
    return {name: list(filter(None, found)) for name, found in failures.items()}


def initial_scores(mandate: Mandate, row: Row) -> dict[str, str]:
    return {
        name: next(
            (case.score for case in rule.cases if _matcher(*case.one_of).match(row.text(rule.column))),
            rule.otherwise,
        )
        for name, rule in mandate.initial_scores.items()
        if row.has(rule.column)
    }


@lru_cache(maxsize=256)
def _matcher(*words: str) -> Matcher:
    return Matcher(words)


class _Check(NamedTuple):
    """One test, with its lists as they stand on the Selection Day."""

    test: Test
    name: str
    allowed: Matcher
    excluded: Matcher
    code_length: int | None  # of every value in its list, if that is a list of codes

    @classmethod
    def of(cls, mandate: Mandate, test: Test, name: str, day: date) -> "_Check":
        listed = list_in_force(mandate, test.not_in_list, day) if test.not_in_list else []
        lengths = {len(value) for value in listed}
        are_codes = len(lengths) == 1 and all(len(value) <= _SHORT_CODE or value == value.upper() for value in listed)
        excluded = Matcher([*(test.none_of or ()), *listed])
        return cls(test, name, Matcher(test.one_of or ()), excluded, len(listed[0]) if are_codes else None)

    def breach(self, row: Row) -> Breach | None:
        test, about = self.test, (row.instrument, self.name)
        if not (self.allowed or self.excluded or test.not_containing):
            value = row.average(test.column)
            return None if within(value, test) else Breach(*about, shown(value), described(test))
        text = row.text(test.column[0])
        if part := next((part for part in test.not_containing or () if normalised(part) in normalised(text)), None):
            return Breach(*about, text, f"a name without {part!r}")
        if self.excluded.match(text):
            listed = f"outside the list {test.not_in_list}"
            return Breach(*about, text, listed if test.not_in_list else f"none of {', '.join(test.none_of or ())}")
        # A name where a code belongs would match nothing, and so pass.
        if self.code_length and any(len(part.strip()) != self.code_length for part in text.split("|")):
            return Unreadable(*about, text, f"a code like those of the list {test.not_in_list}")
        if self.allowed and not self.allowed.match(text):
            return Breach(*about, text, " or ".join(test.one_of or ()))
        return None


class _Prepared(NamedTuple):
    """A screen, with the test that stands in for it where its column is empty."""

    screen: Screen
    main: _Check
    if_missing: _Check | None

    @classmethod
    def of(cls, mandate: Mandate, screen: Screen, day: date) -> "_Prepared":
        other = screen.if_missing
        instead = _Check.of(mandate, other, f"{screen.rule} ({other.column[0]} instead)", day) if other else None
        return cls(screen, _Check.of(mandate, screen, screen.rule, day), instead)

    def failure(self, row: Row) -> Failure | None:
        check = self.if_missing if self.if_missing and not row.has(self.screen.column[0]) else self.main
        try:
            breach = check.breach(row)
        except UnusableError as error:
            breach = error.breach._replace(rule=f"{self.screen.rule} ({error.breach.rule})")
        return (self.screen, breach) if breach else None


def _average(rows: Sequence[Row], column: str) -> Decimal | None:
    values = []
    for row in rows:
        with suppress(UnusableError):
            values.append(row.number(column))
    return sum(values, Decimal()) / len(values) if values else None
