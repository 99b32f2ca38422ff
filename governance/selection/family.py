"""A family of indices that a selection party supplies: its mandate, its timetable and where it stands."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from administration.indices.definitions.previews import PreviewMarket
from administration.indices.models import Index
from administration.indices.queries.compositions import composition_of
from administration.indices.queries.levels import levels_of
from administration.ledger.errors import NotFoundError
from administration.ledger.log import head_position
from administration.marketdata.kinds.weights import WEIGHTS
from administration.marketdata.stored import AFTER_ALL
from administration.web.access import Reach
from calculation.arrays import ONE_DAY
from calculation.definition.mandate import Mandate
from calculation.definition.schema import Definition
from calculation.mandate.review import Standing
from calculation.schedules import Rebalance, Timetable
from governance.selection.models import Miss, Submission

_NO_RULES = Mandate(party="The selection party")
_A_YEAR_AND_MORE = timedelta(days=400)
_OFFERED = 2


@dataclass
class Family:
    id: str
    indices: list[Index]

    @classmethod
    def all_within(cls, reach: Reach) -> list["Family"]:
        families: dict[str, list[Index]] = {}
        for index in (
            Index.objects.filter(reach.on("family")).select_related("current_definition", "last_run").order_by("id")
        ):
            if index.definition.supplied_block:
                families.setdefault(index.family, []).append(index)
        return [cls(*item) for item in sorted(families.items())]

    @classmethod
    def named(cls, family: str, reach: Reach | None = None) -> "Family":
        found = cls.all_within(Reach(families=frozenset([family]))) if reach is None or reach.includes(family) else []
        if not found:
            raise NotFoundError(f"No family {family} takes a selection party's weights")
        return found[0]

    @cached_property
    def governing(self) -> list[Index]:
        """Once any variant is live, a draft beside it has no say."""
        running = [index for index in self.indices if index.stage in Index.RUNNING]
        return running or [index for index in self.indices if not index.is_draft] or self.indices

    @property
    def is_live(self) -> bool:
        return not self.governing[0].is_draft

    @cached_property
    def definition(self) -> Definition:
        return max((index.definition for index in self.governing), key=lambda each: each.mandate is not None)

    @property
    def mandate(self) -> Mandate:
        return self.definition.mandate or _NO_RULES

    @property
    def last_date(self) -> date | None:
        return max(filter(None, (index.last_date for index in self.governing)), default=None)

    def close_of(self, day: date) -> datetime:
        """On a Selection Day, this is the deadline."""
        hours = self.definition.hours
        return datetime.combine(day, hours.close if hours else time(23, 59), ZoneInfo(hours.zone if hours else "UTC"))

    def market(self, first: date, last: date) -> PreviewMarket:
        return PreviewMarket(self.definition, (first.year - 1, last.year + 1))

    def timetable(self, first: date, last: date) -> Timetable:
        block, market = self.definition.supplied_block, self.market(first, last)
        timetable = block.timetable(market, market.calendar(self.definition.calendar), self.id) if block else None
        assert timetable is not None
        return timetable

    def selections(self, after: date, through: date) -> list[Rebalance]:
        """The ordinary ones."""
        start = self.definition.start_date
        after = max(after, start) if isinstance(start, date) else after
        found = self.timetable(after, through).selecting(self.id, after, through) if after < through else []
        return [each for each in found if not each.extraordinary]

    def open_selections(self) -> list[Rebalance]:
        """The next ones whose rebalance has not been calculated. With no weights at all, it is the start date."""
        start = self.definition.start_date
        assert isinstance(start, date)
        first, last = (
            Rebalance(start, start, start),
            self.market(start, start).loads.last_snapshot(WEIGHTS, self.id, AFTER_ALL),
        )
        if not len(last):
            return [first]
        after, may_be_replaced = self.last_date or start, not self.is_live and last["date"][0].as_py() == start
        coming = self.selections(after - _A_YEAR_AND_MORE / 2, after + _A_YEAR_AND_MORE)
        return [each for each in coming if each.rebalance_day > after][:_OFFERED] + [first] * may_be_replaced

    def correctable_selections(self) -> list[Rebalance]:
        """Return the selections of a live family that were announced or have taken effect, latest first."""
        if not (self.last_date and any(index.stage in Index.RUNNING for index in self.governing)):
            return []
        weights = self.market(self.last_date, self.last_date).loads.records(WEIGHTS, [self.id], through=self.last_date)
        if not (days := sorted(set(weights["date"].to_pylist()), reverse=True)):
            return []
        planned = self.timetable(days[-1], days[0]).selecting(self.id, days[-1], days[0])
        by_day = {each.selection_day: each for each in planned}  # The first composition is in no schedule.
        announced = Submission.objects.filter(family=self.id, status=Submission.Status.ANNOUNCED)
        announced_days = set(announced.values_list("selection_day", flat=True))
        found = (by_day.get(day) or Rebalance(day, day, day) for day in days)
        return [each for each in found if each.rebalance_day <= self.last_date or each.selection_day in announced_days]

    def in_force_before(self, day: date) -> list[Submission]:
        earlier = Submission.objects.filter(family=self.id, status__in=Submission.IN_FORCE, selection_day__lt=day)
        return list(earlier.order_by("-selection_day")[:24])

    @cached_property
    def drifted_weights(self) -> tuple[Index | None, dict[str, float]]:
        wanted = self.mandate.unchanged.drift_index if self.mandate.unchanged else self.governing[0].id
        index = next((each for each in self.indices if each.id == wanted and each.last_level), None)
        if index is None or index.last_date is None:
            return None, {}
        return index, {
            each.instrument: each.weight for each in composition_of(index, index.last_date, "close", head_position())
        }

    def _drifted_for(self, rebalance: Rebalance) -> tuple[date | None, dict[str, float]]:
        """Return the close that a selection is checked against, and its weights.

        For a correction, that is the last close before its Selection Day, which the wrong weights had not touched.
        """
        index, weights = self.drifted_weights
        if index is None or not self.last_date or self.last_date < rebalance.rebalance_day:
            return self.last_date, weights
        day = levels_of(index.id, last=rebalance.selection_day - ONE_DAY).values_list("date", flat=True).last()
        held = composition_of(index, day, "close", head_position()) if day and not index.is_imported(day) else ()
        return day, {each.instrument: each.weight for each in held}

    def standing(self, rebalance: Rebalance) -> Standing:
        day, market = rebalance.selection_day, self.market(rebalance.selection_day, rebalance.selection_day)
        last = market.loads.last_snapshot(WEIGHTS, self.id, day - ONE_DAY).to_pylist()
        left = market.exits([row["instrument"] for row in last], day)
        targets = {row["instrument"]: row["weight"] for row in last if row["weight"] and row["instrument"] not in left}
        earlier = self.in_force_before(day)
        on_record = earlier[0].held if earlier and earlier[0].selection_day == last[0]["date"] else []
        pool = next((each.pool for each in earlier if each.pool is not None), None)
        runs_screens = rebalance.reconstitutes and not rebalance.extraordinary
        groups = {each["instrument"]: each["group"] for each in on_record if each["group"]}
        close, drifted = self._drifted_for(rebalance)
        if on_record and earlier[0].rebalance_day >= (close or day):  # That close is before its rebalance.
            moved = {each["instrument"] for each in on_record if each["group"] != each["present_group"]}
            drifted = {name: weight for name, weight in drifted.items() if name not in moved}
        return Standing(day, targets, groups, drifted, None if runs_screens else pool, not last)

    def misses_in_a_row(self, through: date = AFTER_ALL) -> int:
        """An accepted submission resets the count."""
        accepted = next((each for each in self.in_force_before(through + ONE_DAY) if not each.extraordinary), None)
        misses = Miss.objects.filter(family=self.id, selection_day__lte=through)
        return (misses.filter(selection_day__gt=accepted.selection_day) if accepted else misses).count()
