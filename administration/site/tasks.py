from celery import shared_task
from django.conf import settings

from administration.ledger.locks import locked


@shared_task(name="demo.simulate")
def simulate_the_vendor() -> None:
    from administration.site.demo import feed

    if (settings.HOME / "seeded").exists():
        with locked("demo feed", wait=False) as taken:
            if taken:
                feed.simulate()
