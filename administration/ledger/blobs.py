from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from hashlib import sha256
from itertools import chain

import psycopg
import pyarrow as pa
import pyarrow.parquet as pq
from django.db import connection

from administration.ledger.errors import TamperingError
from administration.ledger.models import Blob

_WORTH_THREADS = 128
_SMALL = 2**16  # bytes: cheaper to send again than to ask about, and to read on one thread


def digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def store(content: bytes) -> str:
    name = digest(content)
    if len(content) < _SMALL or not Blob.objects.filter(sha256=name).exists():
        store_all([content])
    return name


def store_all(contents: Iterable[bytes]) -> None:
    # In order of name, so that two writers of the same blobs cannot each wait for the other.
    named = sorted({digest(content): content for content in contents}.items())
    rows = [(name, len(content), pa.compress(content, "zstd", asbytes=True)) for name, content in named]
    with _binary_cursor() as cursor:
        cursor.executemany(
            "INSERT INTO ledger_blob (sha256, size, compressed) VALUES (%s, %s, %b) ON CONFLICT DO NOTHING", rows
        )


@contextmanager
def _binary_cursor() -> Iterator[psycopg.Cursor]:
    """Django would send and fetch the bytes as text, at twice the size."""
    connection.ensure_connection()
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        yield cursor


def fetch(name: str) -> bytes:
    """The content, checked against its name."""
    return _checked(name, _rows([name]).get(name))


def _rows(names: list[str]) -> dict[str, tuple[int, bytes]]:
    with _binary_cursor() as cursor:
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
    def read(part: list[str]) -> list[tuple[str, pa.Table]]:
        return [(name, _table_in(_checked(name, rows.get(name)))) for name in part]

    rows = _rows(names) if names else {}
    if len(names) < _WORTH_THREADS:
        return iter(read(names))
    with ThreadPoolExecutor(2) as threads:  # Arrow reads without the interpreter's lock.
        return chain.from_iterable(threads.map(read, [names[::2], names[1::2]]))


def _table_in(content: bytes) -> pa.Table:
    (reader := pq.ParquetReader()).open(pa.BufferReader(content))  # `ParquetFile` takes a third longer on a small one.
    return reader.read_all(use_threads=len(content) > _SMALL)
