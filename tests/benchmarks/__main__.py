import sys
from importlib import import_module

BENCHMARKS = [
    "equity",
    "process",
    "replay",
    "closing",
    "gate",
    "franklin",
    "agreement",
    "reader",
    "submission",
    "governance",
]  # The first reports the process's peak memory.

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"== {name}", flush=True)
        import_module(f"tests.benchmarks.{name}").run()
