import os
import sys

from administration.site import environment, startup
from calculation.errors import IndexLedgerError

_NEED_NO_SERVICE = {"help", "version", "check", "collectstatic", "diffsettings", "findstatic", "spectacular"}


def manage(argv: list[str]) -> None:
    """Django's command line, with the embedded services started when the command needs them."""
    from django.core.management import execute_from_command_line

    startup.choose_settings()
    if "runserver" in argv[1:2]:
        os.environ.setdefault("INDEXLEDGER_ADDRESS", "http://127.0.0.1:8000")
    try:
        if "runserver" in argv[1:2] or "--deploy" in argv:
            environment.require_settings_to_start()
        if len(argv) > 1 and (argv[1] not in _NEED_NO_SERVICE or "--database" in argv) and not argv[1].startswith("-"):
            startup.start_services()
        execute_from_command_line(argv)
    except IndexLedgerError as error:
        sys.exit(f"Error: {error}")
