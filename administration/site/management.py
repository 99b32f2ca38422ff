import sys

from administration.site import startup
from calculation.errors import IndexLedgerError

_NEED_NO_SERVICE = {"help", "version", "check", "collectstatic", "diffsettings", "findstatic", "spectacular"}


def manage(argv: list[str]) -> None:
    """Django's command line, with the embedded services started when the command needs them."""
    from django.core.management import execute_from_command_line

    startup.choose_settings()
    try:
        if len(argv) > 1 and argv[1] not in _NEED_NO_SERVICE and not argv[1].startswith("-"):
            startup.start_services()
        execute_from_command_line(argv)
    except IndexLedgerError as error:
        sys.exit(f"Error: {error}")
