from celery import Celery

from administration.site.startup import choose_settings

choose_settings()
app = Celery("indexledger")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()
