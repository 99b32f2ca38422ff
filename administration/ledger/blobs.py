from collections.abc import Iterator
from hashlib import sha256
from typing import Any

import psycopg
import pyarrow as pa
import pyarrow.parquet as pq
from django.db import connection

from administration.ledger.errors import TamperingError
from administration.ledger.models import Blob

_SMALL = 2**16  # bytes: cheaper to send again than to ask about, and to read on one thread


def digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def store(content: bytes) -> str:
    name = digest(content)
    if len(content) < _SMALL or not Blob.objects.filter(sha256=name).exists():
        with connection.cursor() as cursor:
            row: list[Any] = [name, len(content), pa.compress(content, "zstd", asbytes=True)]
            cursor.execute(
                "INSERT INTO ledger_blob (sha256, size, compressed) VALUES (%s, %s, %s) ON CONFLICT DO NOTHING", row
            )
    return name


def fetch(name: str) -> bytes:
    """The content, checked against its name."""
    return _checked(name, _rows([name]).get(name))


def _rows(names: list[str]) -> dict[str, tuple[int, bytes]]:
    connection.ensure_connection()
    # Django would fetch the bytes as text, at twice the size.
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        cursor.execute("SELECT sha256, size, compressed FROM ledger_blob WHERE sha256 = ANY(%s)", [names], binary=True)
        return {name: (size, compressed) for name, size, compressed in cursor}


def _checked(name: str, row: tuple[int, bytes] | None) -> bytes:
    if row is None:
        raise TamperingError(f"The blob {name} is missing")
    try:
        content = pa.decompress(row[1], row[0], "zstd", asbytes=True)
    except (OSError, pa.ArrowException):
        content = None
    if content is None or digest(content) != name:
        raise TamperingError(f"The blob {name} does not match its hash")
    return content


def parquet_of(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", write_statistics=False)
    return sink.getvalue().to_pybytes()


def fetch_table(name: str) -> pa.Table:
    return _table_in(fetch(name))


def fetch_tables(names: list[str]) -> Iterator[tuple[str, pa.Table]]:
    rows = _rows(names) if names else {}
    return ((name, _table_in(_checked(name, rows.pop(name, None)))) for name in names)


def _table_in(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content), pre_buffer=False).read(use_threads=len(content) > _SMALL)
