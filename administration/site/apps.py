from django.apps import AppConfig


class SiteConfig(AppConfig):
    name = "administration.site"

    def ready(self) -> None:
        import administration.site.celery  # noqa: F401  Makes ours the current Celery app.
        from administration.site import registries

        registries.fill()
