import sys
from importlib import import_module

BENCHMARKS = ["franklin"]

for name in sys.argv[1:] or BENCHMARKS:
    print(f"== {name}", flush=True)
    import_module(f"tests.benchmarks.{name}").run()
