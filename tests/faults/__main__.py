"""`make faults`: the long run, and two runs that must fail. Its arguments are the number of faults and a seed."""

import shutil
import sys
import tempfile
from pathlib import Path

from tests.faults.ordeal import endure

MUST_FAIL = {
    "lock": ({"faults": 0, "days": 12}, "Two writers collided"),
    "sweeper": ({"faults": 10, "only": "a message dropped", "patience": 30}, "The work did not finish"),
}

if __name__ == "__main__":
    faults, seed = map(int, [*sys.argv[1:], *["500", "1"][len(sys.argv) - 1 :]])
    print(f"If it fails, its logs are in {(folder := Path(tempfile.mkdtemp()))}", flush=True)
    struck, days, acknowledged = endure(folder / "whole", faults, seed)
    print(f"It survived {struck.total()} faults over {days} days, and kept all {acknowledged} acknowledged writes:")
    print(*(f"{count:5} × {name}" for name, count in sorted(struck.items())), sep="\n", flush=True)
    for part, (options, expected) in MUST_FAIL.items():
        try:
            endure(folder / part, seed=seed, switched_off=part, **options)
        except AssertionError as error:
            if expected not in str(error):
                raise
            print(f"Without the {part} it fails, as it must: {expected}", flush=True)
        else:
            sys.exit(f"It passed without the {part}, so it proves nothing about it")
    shutil.rmtree(folder)
