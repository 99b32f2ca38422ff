from celery import shared_task
from django.utils import timezone

from administration.intraday.cycle import CycleRunner
from administration.intraday.record import record_cycles

_desk = CycleRunner()


@shared_task(name="intraday.run_cycle")
def run_cycle() -> None:
    _desk.run_cycle(timezone.now())


@shared_task(name="intraday.record_cycles")
def record() -> None:
    record_cycles()
