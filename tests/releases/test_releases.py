import json
import zipfile
from pathlib import Path

import pytest

from administration.indices.models import LevelVersion, Run
from administration.indices.replay import History
from administration.indices.verifying import first_bad_run, verify
from administration.intraday.record import require_replayed
from administration.ledger.payloads import EVENT_TYPES
from administration.ledger.rebuilding import rebuild
from administration.site.backups import restore_backup
from calculation.engine import ENGINE_VERSION
from tests.releases.interface import command_lines, openapi_document, promises_of
from tests.support.books import calculate, define, load, projections
from tests.support.commands import indexledger
from tests.support.markets import closes, jan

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
    return place.partition(" request ")[0] if " query " in place or " header " in place else place.rpartition(".")[0]


@each_release
def test_nothing_is_taken_from_its_commands(release):
    assert set((release / "commands.txt").read_text().splitlines()) - set(command_lines()) == set()


def test_a_run_by_a_later_engine_is_refused_not_misjudged(ledger):
    define()
    load(prices=closes(A=[10]))
    calculate()
    Run.objects.update(engine_version=ENGINE_VERSION + 1)
    assert "upgrade" in first_bad_run(Run.objects.all(), History()).cause
