import sys
from importlib import import_module

BENCHMARKS = ["equity", "franklin", "agreement", "reader"]  # The first reports the peak memory of the process.

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"== {name}", flush=True)
        import_module(f"tests.benchmarks.{name}").run()
