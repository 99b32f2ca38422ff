"""Doing something just before the nth statement, copy or commit that this thread sends to PostgreSQL."""

import threading
from contextlib import contextmanager

import psycopg

_plan = threading.local()


def _counting(original):
    def call(self, *arguments, **options):
        if getattr(_plan, "left", 0) and "ROLLBACK" not in str(arguments[:1]):
            _plan.left -= 1
            if not _plan.left:
                _plan.act(getattr(self, "connection", self))
        return original(self, *arguments, **options)

    return call


psycopg.Cursor.execute, psycopg.Cursor.copy = _counting(psycopg.Cursor.execute), _counting(psycopg.Cursor.copy)
psycopg.Connection.commit = _counting(psycopg.Connection.commit)


@contextmanager
def at_statement(number, act, or_at_the_end=False):
    _plan.left, _plan.act = number, act
    try:
        yield
    finally:
        left, _plan.left = _plan.left, 0
    if left and or_at_the_end:
        act(None)


def fail(connection):
    """The server itself refuses, so its transaction is aborted as it would be."""
    connection.execute("SELECT 1 / 0")
