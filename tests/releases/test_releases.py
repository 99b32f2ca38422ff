import ast
import json
import re
import zipfile
from importlib import import_module
from pathlib import Path

import pytest

from administration.indices.models import LevelVersion, Run
from administration.indices.runs.replay import History
from administration.indices.runs.verifying import first_bad_run, verify
from administration.intraday.record import require_replayed
from administration.ledger.payloads import EVENT_TYPES
from administration.ledger.rebuilding import rebuild
from administration.marketdata.calendar_library import library_calendar
from administration.site.backups import restore_backup
from calculation.blocks.volatility_target import VolatilityTarget
from calculation.engine import ENGINE_VERSION
from calculation.moved_names import MOVES
from tests.releases.interface import command_lines, openapi_document, promises_of
from tests.releases.python_names import PACKAGES, find, parameters_of, takes_the_same_arguments
from tests.support.books import calculate, define, load, projections
from tests.support.commands import indexledger
from tests.support.markets import closes, jan
from tests.support.markets import define as define_in_memory

RELEASES = sorted(each.parent for each in Path(__file__).parent.glob("*/ledger.zip"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@each_release
def test_its_ledger_opens_rebuilds_and_verifies(transactional_db, home, release):
    size = restore_backup(release / "ledger.zip")
    assert verify()[0] == size
    restored = projections()
    rebuild()
    assert projections() == restored
    levels = LevelVersion.objects.order_by("pk").values_list("index_id", "date", "version", "level")
    assert [",".join(map(str, row)) for row in levels] == (release / "levels.csv").read_text().splitlines()
    assert require_replayed("test", jan(2)) == 1


@each_release
def test_its_evidence_pack_verifies(release):
    assert "Verified" in indexledger("verify", release / "pack.zip")


def test_every_type_of_event_is_in_some_release():
    def types_in(release):
        with zipfile.ZipFile(release / "ledger.zip") as archive:
            column = json.loads(archive.read("backup.json"))["tables"]["ledger_event"].index("type")
            return {
                line.split("\t")[column] for line in archive.read("tables/ledger_event").decode().split("\n") if line
            }

    ours = {name for name, payload in EVENT_TYPES.items() if not payload.__module__.startswith("tests.")}
    assert ours - set().union(*map(types_in, RELEASES)) == set()


@each_release
def test_nothing_is_taken_from_its_api(release):
    (offered, demanded), (offers, demands) = map(
        promises_of, (json.loads((release / "openapi.json").read_text()), openapi_document())
    )
    assert len(offered) > 1000
    assert offered - offers == set()
    # A new route or a new optional part may demand what it likes.
    known = {line.rpartition(" is ")[0] for line in offered} | offered
    assert [line for line in demands - demanded if _holder_of(line) in known] == []


def _holder_of(demand):
    place = demand.removesuffix(" is required")
    return place.partition(" request ")[0] if re.search(" (query|header|path) ", place) else place.rpartition(".")[0]


@each_release
def test_nothing_is_taken_from_its_commands(release):
    assert set((release / "commands.txt").read_text().splitlines()) - set(command_lines()) == set()


@each_release
def test_every_python_name_still_imports_and_takes_the_same_arguments(release):
    lines, broken = (release / "python.txt").read_text().splitlines(), []
    assert len(lines) > 2000
    for line in lines:
        address, bracket, parameters = line.partition("(")
        module, _, member = address.partition(":")
        try:
            present = parameters_of(found := find(module, member) if member else import_module(module))
        except (ImportError, AttributeError) as error:
            broken.append(f"{line}: {error}")
        else:
            broken += [f"{line} is now {present}"] * (
                bool(bracket) and not takes_the_same_arguments(bracket + parameters, present)
            )
            if bracket and hasattr(found, "_fields") and len(found._fields) > parameters.count(",") + 1:
                broken.append(f"{line} now unpacks into more values")
    assert broken == []


@pytest.mark.parametrize(
    "present, fits",
    [
        ("(a, b=, c=)", True),
        ("(a=, b=)", True),
        ("(a, b)", False),
        ("(b=, a=)", False),
        ("(a, b=, c)", False),
        ("", False),
    ],
)
def test_a_changed_signature_is_noticed(present, fits):
    assert takes_the_same_arguments("(a, b=)", present) == fits


def test_a_function_that_became_a_method_still_takes_its_block_by_name():
    first_input_day = find("calculation.overlays.volatility_target", "first_input_day")
    block = define_in_memory(VolatilityTarget.examples()[0]).blocks["target"]  # Its longest window is 12 days.
    assert first_input_day(block=block, calendar=library_calendar("weekdays", 2024, 2024), start=jan(31)) == jan(15)


def test_the_project_itself_uses_no_old_name():
    root, used = Path(__file__).parents[2], []
    for file in (each for package in (*PACKAGES, "tests") for each in (root / package).rglob("*.py")):
        for node in (each for each in ast.walk(ast.parse(file.read_text())) if isinstance(each, ast.ImportFrom)):
            moves = MOVES.get(node.module, ())
            old = (each.name for each in node.names if each.name in moves or "*" in moves or moves == {})
            used += [f"{file.name}: {node.module}.{name}" for name in old]
            used += [
                f"{file.name}: {each.name}" for each in node.names if "*" in MOVES.get(f"{node.module}.{each.name}", {})
            ]
    assert used == []


def test_a_run_by_a_later_engine_is_refused_not_misjudged(ledger):
    define()
    load(prices=closes(A=[10]))
    calculate()
    Run.objects.update(engine_version=ENGINE_VERSION + 1)
    assert "upgrade" in first_bad_run(Run.objects.all(), History()).cause
