from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class LedgerConfig(AppConfig):
    name = "administration.ledger"

    def ready(self) -> None:
        for name in ("events", "projections", "jobs", "visibility", "reactions"):
            autodiscover_modules(name)
