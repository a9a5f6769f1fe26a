"""Draw figures in a second process while this one computes, since matplotlib uses one core.

It is a plain process with two pipes. One from `multiprocessing` would run the user's script again,
and joblib's can warn of a leaked lock when the program ends right after it.
"""

import collections
import contextlib
import gc
import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Self

from threadpoolctl import threadpool_limits

if TYPE_CHECKING:  # the second process should start before this one waits for matplotlib
    from quaysim.results.style import Figure

#: A function that draws a figure. It must pickle.
Sketch = Callable[[], "Figure"]
#: The content of a figure's files, by their ending.
Files = dict[str, bytes]


class Easel:
    """Takes sketches as their data become known. Without `aside`, all are drawn by `finish`."""

    def __init__(self, aside: bool) -> None:
        self._sketches: dict[str, Sketch] = {}
        self._waiting: collections.deque[str] = collections.deque()
        self._drawn: dict[str, Files] = {}
        self._process = _started() if aside else None
        self._feeder = ThreadPoolExecutor(1)
        self._feeding: list[Future[None]] = []
        # Linear algebra on both cores would spin while it waits for the one that draws.
        self._threads = threadpool_limits(1 if aside else None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.restore_original_limits()
        self._waiting.clear()
        if self._process:
            with contextlib.suppress(OSError), self._process:
                self._process.kill()
                self._feeder.shutdown()

    def add(self, sketches: Mapping[str, Sketch]) -> None:
        """A name that was added before is passed over."""
        new = {name: sketch for name, sketch in sketches.items() if name not in self._sketches}
        self._sketches |= new
        self._waiting += new
        if self._process:
            self._feeding.append(self._feeder.submit(self._work, self._drawn_aside))

    def finish(self) -> dict[str, Files]:
        """Help with what is left. Each figure's files are the same from either process."""
        self._work(_drawn)
        for feeding in self._feeding:
            feeding.exception()  # whatever stopped the other process, its figure is drawn below
        return {name: self._drawn.get(name) or _drawn(own) for name, own in self._sketches.items()}

    def _work(self, draw: Callable[[Sketch], Files]) -> None:
        while True:
            try:
                name = self._waiting.popleft()
            except IndexError:
                return
            self._drawn[name] = draw(self._sketches[name])

    def _drawn_aside(self, sketch: Sketch) -> Files:
        assert self._process and self._process.stdin and self._process.stdout
        self._process.stdin.write(pickle.dumps(sketch))
        self._process.stdin.flush()
        return dict(pickle.load(self._process.stdout))


def _drawn(sketch: Sketch) -> Files:
    from quaysim.results.style import rendered

    return rendered(sketch())


def _started() -> subprocess.Popen[bytes] | None:
    with contextlib.suppress(OSError):
        return subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__}; {__name__}._serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    return None


def _serve() -> None:
    """Load what a sketch needs before the first is known, and then draw until the pipe closes."""
    gc.set_threshold(50_000)  # each font in a PDF makes objects by the hundred thousand
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    importlib.import_module("quaysim.calibration.figures.audit")
    for backend in ("agg", "pdf", "svg"):
        importlib.import_module(f"matplotlib.backends.backend_{backend}")
    while True:
        pickle.dump(_drawn(pickle.load(sys.stdin.buffer)), replies)
        replies.flush()
