"""How an event names whoever caused it. An account's name cannot hold a colon, so the forms cannot be confused."""

import getpass
import os


def operating_system_actor() -> str:
    try:
        return f"os:{getpass.getuser()}"
    except (KeyError, OSError):  # Containers often run under a number that has no name.
        return f"os:{os.getuid()}"


def is_account(actor: str) -> bool:
    return ":" not in actor


def person_behind(actor: str) -> str:
    """An operating-system user and an account of the same name are taken for one person."""
    return actor.removeprefix("os:")


def account_subject(name: str) -> str:
    return f"account:{name}"
