"""Writes what this version stores and promises into a new folder, which every later version must still honour."""

import json
import os
import shutil
import sys
from pathlib import Path


def write(folder):
    from administration.indices.models import LevelVersion
    from administration.ledger.models import Job
    from administration.site.backups import write_backup
    from governance.evidence.packing import write_pack
    from tests.releases import interface, python_names, scenario

    scenario.play()
    Job.objects.all().delete()  # They name the machine that ran them.
    folder.mkdir()
    write_backup(folder / "ledger.zip")
    with (folder / "pack.zip").open("wb") as pack:
        write_pack("test", pack)
    levels = LevelVersion.objects.order_by("pk").values_list("index_id", "date", "version", "level")
    (folder / "levels.csv").write_text("".join(f"{','.join(map(str, row))}\n" for row in levels))
    (folder / "openapi.json").write_text(json.dumps(interface.openapi_document(), default=str) + "\n")
    (folder / "python.txt").write_text("".join(f"{line}\n" for line in dict.fromkeys(python_names.python_lines())))
    (folder / "commands.txt").write_text("".join(f"{line}\n" for line in sorted(interface.command_lines())))


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    for name in ("DATABASE_URL", "REDIS_URL"):
        os.environ.pop(name, None)
    import tests.settings  # noqa: F401  It chooses a home of its own.
    from administration.site import environment, startup

    try:
        startup.open_ledger(migrate=True)
        write(Path(__file__).with_name(sys.argv[1]))
    finally:
        startup.stop_services(environment.home())
        shutil.rmtree(environment.home())
