"""One file with the database, the checkpoints, the keys and the client files, as they stood at one moment."""

import json
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import storages
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder
from psycopg import sql

from administration.accounts.models import User
from administration.ledger.checkpoints import public_of, seal, signing_key
from administration.ledger.files import create_secret, creating, names_in
from administration.ledger.locks import locked
from administration.ledger.log import head_position
from administration.ledger.models import Event
from administration.publication.models import FileIssue
from calculation.errors import IndexLedgerError

FORMAT, _MANIFEST, _KEY = 1, "backup.json", "keys/signing.key"
_LEFT_OUT = {"django_session"}
_COLUMNS = "SELECT attname FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped"


def write_backup(target: Path, with_key: bool = True) -> int:
    """Returns the number of events in it. It holds up no writer."""
    if target.exists():
        raise IndexLedgerError(f"{target} exists already")
    seal()
    with creating(target, 0o600) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        return _fill(archive, with_key)


def _fill(archive: zipfile.ZipFile, with_key: bool) -> int:
    # The checkpoints come first, so that none of them is ahead of the database.
    with locked("seal"):
        key, checkpoints = Path(settings.SIGNING_KEY_FILE).read_bytes(), _checkpoints()
        about = {"format": FORMAT, "is_demo": settings.DEMO, "public_key": public_of(signing_key())}
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        tables = {}
        for table in sorted(set(connection.introspection.django_table_names(only_existing=True)) - _LEFT_OUT):
            cursor.execute(_COLUMNS, [table])
            tables[table] = [name for (name,) in cursor.fetchall()]
            statement = _copy(table, tables[table], "TO STDOUT")
            with archive.open(f"tables/{table}", "w", force_zip64=True) as member, cursor.copy(statement) as rows:
                member.writelines(rows)
        issued = (f"{each.folder}/{name}" for each in FileIssue.objects.iterator() for name in each.hashes)
        for storage, names in (("checkpoints", checkpoints), ("clients", issued)):
            for name in filter(storages[storage].exists, names):
                with storages[storage].open(name) as file, archive.open(f"{storage}/{name}", "w") as member:
                    shutil.copyfileobj(file, member)
        size, migrations = head_position(), sorted(MigrationRecorder(connection).applied_migrations())
    if with_key:
        archive.writestr(_KEY, key)
    archive.writestr(_MANIFEST, json.dumps(about | {"events": size, "migrations": migrations, "tables": tables}))
    return size


def restore_backup(source: Path) -> int:
    """Into an installation with no event and no account. One from an earlier version is migrated."""
    try:
        with zipfile.ZipFile(source) as archive:
            if damaged := archive.testzip():
                raise zipfile.BadZipFile(f"{damaged} is damaged")
            if _MANIFEST not in archive.namelist():
                raise zipfile.BadZipFile(f"{_MANIFEST} is not at its top level")
            manifest = json.loads(archive.read(_MANIFEST))
            _require_restorable(archive, manifest)
            with transaction.atomic():
                _restore_tables(archive, manifest)
                _restore_files(archive, manifest["public_key"])
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError) as error:
        raise IndexLedgerError(f"{source} is not a whole backup: {error}") from None
    return manifest["events"]


def _require_restorable(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> None:
    known = MigrationExecutor(connection).loader.graph.nodes
    if manifest["format"] > FORMAT or any(tuple(each) not in known for each in manifest["migrations"]):
        raise IndexLedgerError("A later IndexLedger wrote this backup; upgrade to restore it")
    if manifest["is_demo"] and not settings.DEMO:
        raise IndexLedgerError("It is a backup of the demo, whose synthetic data must not reach a real installation")
    tables = connection.introspection.table_names()
    if any(model._meta.db_table in tables and model.objects.exists() for model in (Event, User)):
        raise IndexLedgerError("This installation is not empty; restore into a new database and home")
    path = Path(settings.SIGNING_KEY_FILE)
    # Only the key that `init` made in this home may give way. One that is kept elsewhere may be in use.
    is_replaceable = _KEY in archive.namelist() and (path.parent == settings.HOME or not path.exists())
    if not is_replaceable and not _has_key(manifest["public_key"]):
        raise IndexLedgerError(f"{path} is not the key that signed this backup; put that key there")
    for name in _checkpoints():
        with storages["checkpoints"].open(name) as file:
            if f"checkpoints/{name}" not in archive.namelist() or archive.read(f"checkpoints/{name}") != file.read():
                raise IndexLedgerError(f"The checkpoint {name} is not in the backup; move it away, and keep it")


def _restore_tables(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> None:
    with connection.cursor() as cursor:
        for table in [*connection.introspection.django_table_names(only_existing=True), "django_migrations"]:
            cursor.execute(f"DROP TABLE IF EXISTS {table} CASCADE")
        cursor.execute("DROP FUNCTION IF EXISTS ledger_refuse_change")
        MigrationExecutor(connection).migrate(list(dict(manifest["migrations"]).items()))
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")
        for table, columns in manifest["tables"].items():
            with archive.open(f"tables/{table}") as member, cursor.copy(_copy(table, columns, "FROM STDIN")) as rows:
                while block := member.read(2**20):
                    rows.write(block)
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        executor = MigrationExecutor(connection)
        executor.migrate(executor.loader.graph.leaf_nodes())
        for statement in connection.ops.sequence_reset_sql(no_style(), apps.get_models(include_auto_created=True)):
            cursor.execute(statement)


def _restore_files(archive: zipfile.ZipFile, public_key: str) -> None:
    for member in archive.namelist():
        storage, _, name = member.partition("/")
        if storage in ("checkpoints", "clients") and not storages[storage].exists(name):
            storages[storage].save(name, ContentFile(archive.read(member)))
    if not _has_key(public_key):
        if (path := Path(settings.SIGNING_KEY_FILE)).exists():
            path.rename(path.with_name(f"{path.name}.{public_of(signing_key())[:16]}"))
        create_secret(path, archive.read(_KEY))


def _has_key(public_key: str) -> bool:
    return Path(settings.SIGNING_KEY_FILE).exists() and public_of(signing_key()) == public_key


def _copy(table: str, columns: list[str], direction: str) -> sql.Composed:
    listed = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(table), listed, sql.SQL(direction))


def _checkpoints() -> list[str]:
    return [name for name in names_in("checkpoints") if not name.startswith(".")]
