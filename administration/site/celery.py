import os

from celery import Celery, signals

from administration.site.startup import choose_settings, exit_if_unconfigured

choose_settings()
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # They would import every page into each worker.
app = Celery("indexledger")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()
for starting in (signals.celeryd_init, signals.beat_init):
    starting.connect(exit_if_unconfigured)
