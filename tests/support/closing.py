"""Live indices on a timetable."""

import csv

from administration.closing.alerts import tell_operations
from administration.closing.models import Close
from administration.closing.signing import set_standing_approval
from administration.closing.tasks import watch_closes
from administration.publication.issuing import content_of_file
from administration.publication.models import FileIssue
from tests.support.books import OPERATOR, calculate, define, work_off
from tests.support.governing import go_live

HOURS = '{ open = 09:00:00, close = 17:30:00, zone = "UTC" }'


def launch(index_id="test", blocks=None, standing=True, hours=HOURS, **top):
    define(index_id, blocks, hours=hours, **top)
    calculate(index_id)
    go_live(index_id)
    set_standing_approval(index_id, standing, OPERATOR)


def beat(files=False):
    """What the scheduler and the workers do within a few seconds."""
    watch_closes()
    work_off(files)
    tell_operations()
    work_off(files)


def close_of(index_id="test"):
    return Close.objects.get(index_id=index_id)


def subjects(outbox):
    return [mail.subject.removeprefix("[IndexLedger] ") for mail in outbox if mail.to == ["operations@example.invalid"]]


def rows_in(content):
    return list(csv.DictReader(content.decode().splitlines(keepends=True)))


def issued(index_id, day, name, version=None):
    issues = FileIssue.objects.filter(index_id=index_id, day=day).order_by("version")
    return rows_in(content_of_file(issues.get(version=version) if version else issues.last(), name))


def block_levels(rows):
    """As a client would, from a file of holdings."""
    levels = {}
    for row in rows:
        value = float(row["price"]) * float(row["fx"]) * float(row["shares"]) / float(row["divisor"])
        levels[row["block"]] = levels.get(row["block"], 0) + value
    return levels


def recomputed(closing, terms):
    levels = block_levels(closing)
    for row in terms:
        if row["term"] == "constant":
            levels[row["block"]] = float(row["value"])
        elif row["term"] == "multiplier":
            levels[row["block"]] += float(row["value"]) * levels[row["input"]]
    return levels[terms[-1]["block"]]
