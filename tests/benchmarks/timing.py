import re
from pathlib import Path
from statistics import median
from time import perf_counter


def seconds(work):
    started = perf_counter()
    work()
    return perf_counter() - started


def side_by_side(*works, repeats=7):
    """The median time of each, taken in turns after one round to warm up."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats + 1)]
    return [median(times) for times in zip(*rounds[1:], strict=True)]


def report(what, ours, beside, theirs):
    print(f"{what}: {ours:.4f} s; {beside}: {theirs:.4f} s; ratio {ours / theirs:.3f}", flush=True)


def peak_mebibytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
