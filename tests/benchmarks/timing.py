import re
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter


def seconds(work):
    started = perf_counter()
    work()
    return perf_counter() - started


def in_turns(*measures, repeats=3, warm_up=True):
    """The median of what each returns."""
    rounds = [[measure() for measure in measures] for _ in range(repeats + warm_up)]
    return [median(figures) for figures in zip(*rounds[warm_up:], strict=True)]


def side_by_side(*works, repeats=7):
    """The median time of each, taken in turns after one round to warm up."""
    return in_turns(*(partial(seconds, work) for work in works), repeats=repeats)


def report(what, ours, beside, theirs):
    print(f"{what}: {ours:.4f} s; {beside}: {theirs:.4f} s; ratio {ours / theirs:.3f}", flush=True)


def peak_mebibytes(pid="self"):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024
