from hashlib import sha256

import psycopg
import pyarrow as pa
import pyarrow.parquet as pq
from django.db import connection

from administration.ledger.errors import TamperingError
from administration.ledger.models import Blob


def digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def store(content: bytes) -> str:
    name = digest(content)
    if not Blob.objects.filter(sha256=name).exists():
        compressed = pa.compress(content, "zstd", asbytes=True)
        Blob.objects.bulk_create([Blob(name, len(content), compressed)], ignore_conflicts=True)
    return name


def fetch(name: str) -> bytes:
    """The content, checked against its name."""
    connection.ensure_connection()
    with psycopg.Cursor(connection.connection) as cursor:  # Django would fetch the bytes as text, at twice the size.
        row = cursor.execute(
            "SELECT size, compressed FROM ledger_blob WHERE sha256 = %s", [name], binary=True
        ).fetchone()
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
    return pq.ParquetFile(pa.BufferReader(fetch(name))).read()
