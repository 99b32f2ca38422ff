"""An index as it stood at an earlier position."""

from copy import copy

from administration.indices.events import LevelsQueried, LevelsSettled, StageChanged
from administration.indices.models import Index
from administration.indices.queries.levels import levels_of
from administration.ledger.errors import NotFoundError
from administration.ledger.models import Event


def as_known_at(index: Index, position: int) -> Index:
    """Return a copy of the index as it stood at a position. The copy is never saved."""
    then, known = copy(index), Event.objects.filter(subject=index.id, position__lte=position).order_by("position")
    drafted = index.definitions.filter(position__lte=position, effective_from=None).order_by("position").last()
    if drafted is None:
        raise NotFoundError(f"{index.id} was not defined by position {position}")
    then.last_run = run = index.runs.filter(position__lte=position).order_by("position").last()
    then.current_definition = (
        run.definition_version if run and run.definition_version_id > drafted.position else drafted
    )
    then.known_at, then.name, then.last_date = position, then.definition.name, run.last_day if run else None
    last = levels_of(index.id, position, first=then.last_date).last()
    stage = known.filter(type=StageChanged.type_name).last()
    review = known.filter(type__in=[LevelsQueried.type_name, LevelsSettled.type_name]).last()
    then.last_level, then.stage = last.level if last else "", stage.content["stage"] if stage else Index.Stage.DRAFT
    then.unapplied_from = review.effective_date if review else None
    if then.is_draft:
        then.live_date, then.imported_through = then.definition.live_date, None
    return then
