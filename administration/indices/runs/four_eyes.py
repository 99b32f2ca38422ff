"""Which unapproved choices a live index depends on, and what they do to its level."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from administration.indices.models import Index
from administration.indices.runs.next_day import day_after
from administration.indices.runs.replay import RunMarket
from administration.indices.runs.staleness import names_read
from administration.marketdata.choices import without_open_choices
from administration.marketdata.kinds.actions import ACTIONS
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.kinds.withholding import WITHHOLDING
from administration.marketdata.models import Choice
from administration.marketdata.stored import AFTER_ALL, LoadsKnown
from administration.marketdata.stored_quotes import EVERY_NAME
from calculation.engine import calculate
from calculation.errors import IndexLedgerError


@dataclass(frozen=True)
class Effect:
    """An index's level on the first day that a choice touches. Days that have no closes yet count as unchanged."""

    index: Index
    day: date | None
    level: str | None
    without: str | None  # none where that cannot be worked out
    remark: str = ""

    @property
    def basis_points(self) -> float | None:
        if not (self.level and self.without and float(self.without)):
            return None
        return 10_000 * (float(self.level) / float(self.without) - 1)


def open_choices() -> list[Choice]:
    return list(Choice.objects.filter(status=Choice.Status.OPEN).order_by("position"))


def touches_data(choice: Choice, names: Mapping[str, Collection[str]]) -> bool:
    """Say whether a choice is about any of the data that is given by kind."""
    read = [names[kind] for kind in choice.kinds if names.get(kind)]
    return any(EVERY_NAME in choice.names or not set(choice.names).isdisjoint(each) for each in read)


def depended_on(
    index: Index, choices: Iterable[Choice], asked: Iterable[tuple[str, str]], after: date, through: date
) -> list[Choice]:
    """Return the choices that act on the data which a calculation of the days in that window asked for."""
    if not (acting := [each for each in choices if _needs_approval_for(index, each, after, through)]):
        return []
    names: dict[str, set[str]] = {}
    for kind, name in asked:
        names.setdefault(kind, set()).add(name)
    return [each for each in acting if touches_data(each, names) and _has_acted_on(each, names)]


def indices_concerned(choice: Choice) -> list[Index]:
    """Return the running indices whose coming levels may depend on a choice."""
    running = Index.objects.filter(stage__in=Index.RUNNING).select_related("current_definition").order_by("id")
    return [
        index
        for index in running
        if _needs_approval_for(index, choice, index.last_date or date.min, date.max)
        and _may_come_to_read(choice, names_read(index))
    ]


def without(choices: Iterable[Choice], position: int) -> LoadsKnown:
    """Return the data as it would be at a position if these choices had not been made."""
    return LoadsKnown(position, undone={event: AFTER_ALL for each in choices for event in each.events})


def as_approved(known: LoadsKnown) -> LoadsKnown:
    """Return the data without the loads and withdrawals that wait for a second person, unless no index asks for one."""

    def approved() -> LoadsKnown:
        without_them = without_open_choices(known.position)
        running = Index.objects.filter(stage__in=Index.RUNNING).select_related("current_definition")
        is_asked = without_them.undone and any(each.definition.policies.four_eyes for each in running.iterator())
        return without_them if is_asked else known

    return known.once("as approved", approved).again()


def effect_on(index: Index, choice: Choice, position: int) -> Effect:
    assert index.last_date is not None
    day, levels = None, list[str]()
    alike = [each for each in open_choices() if each.events and _overlap(each, choice) and each != choice]
    try:
        definition, opening, market, day = day_after(index.id, index.last_date, LoadsKnown(position))
        day = market.calendar(definition.calendar).on_or_after(max(day, choice.first_day or day))
        for each in [market, *([RunMarket(definition, without([choice, *alike], position))] if choice.events else [])]:
            levels += calculate(definition, opening, each, day).published(definition.rounding.level)[-1:]
    except IndexLedgerError as error:
        return Effect(index, day, next(iter(levels), None), None, f"{'Without' if levels else 'With'} it: {error}")
    if len(levels) < 2:
        return Effect(
            index, day, next(iter(levels), None), None, "It changes no stored value, so compare with the last level"
        )
    others = ", ".join(str(each.position) for each in alike)
    return Effect(
        index, day, levels[0], levels[1], f"Also without the open choices on the same data: {others}" if alike else ""
    )


def _needs_approval_for(index: Index, choice: Choice, after: date, through: date) -> bool:
    delay = max(KINDS[kind].delay for kind in choice.kinds)
    is_in_window = (choice.first_day or date.min) <= through and (
        not choice.last_day or choice.last_day + delay > after
    )
    # The committee's vote on going live covered what was in the index's history by then.
    is_new = choice.position > (index.live_since or 0) or (choice.first_day or date.min) > after
    return is_in_window and is_new and index.definition.policies.four_eyes


def _has_acted_on(choice: Choice, names: Mapping[str, Collection[str]]) -> bool:
    if (loads := choice.loads_read_with_it()) is None:
        return True
    return any(
        loads.filter(kind=kind, names__overlap=list(names[kind])).exists() for kind in choice.kinds if kind in names
    )


def _overlap(one: Choice, other: Choice) -> bool:
    """Of two choices that may repeat each other, neither alone would seem to have an effect."""
    firsts, lasts = (one.first_day, other.first_day), (one.last_day, other.last_day)
    in_time = max(day or date.min for day in firsts) <= min(day or date.max for day in lasts)
    return in_time and one.kinds == other.kinds and not set(one.names).isdisjoint(other.names)


def _may_come_to_read(choice: Choice, names: Mapping[str, Collection[str]]) -> bool:
    """A country's tax rate is not read until its first dividend, so it concerns every index that follows actions."""
    return touches_data(choice, names) or (WITHHOLDING.name in choice.kinds and bool(names.get(ACTIONS.name)))
