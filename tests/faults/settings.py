"""A real installation that looks for work every second, and obeys the hooks."""

from tests.support.clocked_settings import *  # noqa: F403
from tests.support.clocked_settings import CELERY_BEAT_SCHEDULE, INSTALLED_APPS

INSTALLED_APPS.append("tests.faults.hooks.Hooks")
for task in ("ledger.sweep", "ledger.seal", "closing.start_due_closes"):
    CELERY_BEAT_SCHEDULE[task] |= {"schedule": 1, "options": {"expires": 2, "queue": "timed"}}
