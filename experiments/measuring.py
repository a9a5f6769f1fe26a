"""Time and memory, for the benchmarks."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path


def machine() -> str:
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"


def best_of(repeats: int, *jobs: Callable[[], object], clock=time.perf_counter) -> list[float]:
    """Each job's least time. The jobs take turns, so that a slow spell costs them alike."""
    times = [[] for _ in jobs]
    for _ in range(repeats):
        for job, own in zip(jobs, times, strict=True):
            start = clock()
            job()
            own.append(clock() - start)
    return [min(own) for own in times]


def command(folder: Path, *arguments: object) -> tuple[float, float]:
    """Run quaysim in a new process. Returns its seconds, and its peak memory in MB."""
    # A child's peak counts its parent's memory at the fork, so a small parent starts it.
    report = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", report, sys.executable, "-m", "quaysim", *map(str, arguments)]
    start = time.perf_counter()
    peak = subprocess.run(line, cwd=folder, check=True, stdout=subprocess.PIPE).stdout
    return time.perf_counter() - start, int(peak) / (2**20 if sys.platform == "darwin" else 2**10)
