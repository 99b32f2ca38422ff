from django.apps import AppConfig
from django.core import checks
from django.utils.module_loading import autodiscover_modules


class LedgerConfig(AppConfig):
    name = "administration.ledger"

    def ready(self) -> None:
        from administration.ledger.privileges import check_the_role

        checks.register(check_the_role, checks.Tags.database, deploy=True)
        for name in ("events", "projections", "jobs", "visibility", "reactions"):
            autodiscover_modules(name)
