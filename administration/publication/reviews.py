"""The reviews of published levels of which notice has been given."""

from collections.abc import Iterable, Sequence
from datetime import date

from administration.indices.models import Index
from administration.indices.queries.levels import levels_of
from administration.ledger.log import Act
from administration.publication.models import Notice
from administration.publication.notices import give_notice

REVIEW = "review"


def announced_reviews(indices: Iterable[Index], known_at: int | None = None) -> dict[str, date]:
    """Return the first day under review for each of these indices whose present review has had its notice."""
    if not (doubted := [index for index in indices if index.unapplied_from]):
        return {}
    notices = Notice.objects.filter(kind=REVIEW, position__gt=min(index.settled_at for index in doubted))
    notices = notices if known_at is None else notices.filter(position__lte=known_at)
    given = {
        name: at for at, names in notices.order_by("position").values_list("position", "indices") for name in names
    }
    return {index.id: first_day_under_review(index) for index in doubted if given.get(index.id, 0) > index.settled_at}


def first_day_under_review(index: Index) -> date:
    """Return the day from which its levels are under review. A change to reference data reaches back to the first."""
    assert index.unapplied_from is not None
    return (
        levels_of(index.id, first=index.unapplied_from).values_list("date", flat=True).first() or index.unapplied_from
    )


def notice_that_levels_stand(indices: Sequence[Index], act: Act, cause: int | None) -> None:
    """Tell those who were told of a review that it has ended with no change."""
    announced = announced_reviews(indices)
    if told := [index for index in indices if index.id in announced]:
        give_notice("end of review", told, ["The review has ended. The published levels stand."], act, cause)
