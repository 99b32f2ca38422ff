"""Acts on the ledger, in this process."""

from django.db import connection
from django.db.models import F

from administration.closing.models import Close
from administration.closing.signing import sign_off
from administration.indices import jobs
from administration.indices.definitions import defining
from administration.indices.queries.levels import levels_of
from administration.ingestion import intake
from administration.ledger import queue
from administration.ledger.log import Act
from administration.ledger.models import Job
from administration.ledger.projecting import projection_models
from administration.marketdata.models import Choice
from tests.support.markets import decrement, reading, toml

OPERATOR, SECOND_OPERATOR = Act("operations", "A test"), Act("second", "Reviewed")


def define(index_id="test", blocks=None, **top):
    return defining.define(toml(blocks or decrement(), id=f'"{index_id}"', **top), OPERATOR)[0]


def load(**files):
    """The position of the last file."""
    results, _ = intake.load(intake.delivery_of([reading(kind, text) for kind, text in files.items()]), OPERATOR)
    work_off()
    return results[-1].load.position


def work_off(files=False):
    """Daily files are slow to make, so they wait unless a test asks for them."""
    for _ in range(12):  # A job may queue or release others.
        waiting = Job.objects.filter(status__in=Job.UNFINISHED).exclude(kind="" if files else "issue")
        if not [queue.run(job.pk) for job in waiting.order_by("pk")]:
            return


def attempt(*index_ids, through=None):
    queued = jobs.queue_calculations(index_ids or ["test"], OPERATOR.actor, through)
    work_off()
    return list(Job.objects.filter(pk__in=[job.pk for job in queued]).order_by("pk"))


def calculate(*index_ids, through=None):
    for job in attempt(*index_ids, through=through):
        assert job.status == "done", job.outcome


def calculate_and_sign(*index_ids, through=None):
    """For a test that is not about the gate: a second person signs each close that asks for it."""
    for _ in range(20):
        if all(job.status == "done" for job in attempt(*index_ids, through=through)):
            return
        for close in Close.objects.filter(status=Close.Status.TO_SIGN_OFF, after_run=F("index__last_run_id")):
            sign_off(close.index_id, close.state, SECOND_OPERATOR)
        work_off()
    calculate(*index_ids, through=through)


def approve_choices():
    for choice in Choice.objects.filter(status="open"):
        intake.approve(choice.position, SECOND_OPERATOR)
    work_off()


def published(index_id="test", known_at=None):
    return list(levels_of(index_id, known_at).values_list("level", "version"))


def projections():
    return {model.__name__: list(model.objects.order_by("pk").values()) for model in projection_models()}


def as_owner(*statements):
    """What the database's owner can do: switch the triggers off."""
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        for table in ("ledger_event", "ledger_blob", "ledger_head"):
            cursor.execute(f"ALTER TABLE {table} DISABLE TRIGGER immutable")
        for statement in statements:
            cursor.execute(statement)
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")
