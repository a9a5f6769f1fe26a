"""Draw figures in a second process while this one computes, since matplotlib uses one core."""

import collections
import contextlib
import gc
import importlib
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Self

from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

if TYPE_CHECKING:  # the second process should start before this one waits for matplotlib
    from quaysim.report.figures.style import Figure

#: A function that draws a figure. It must pickle.
Sketch = Callable[[], "Figure"]


class Easel:
    """Takes sketches as their data become known. Without `aside`, all are drawn by `finish`."""

    def __init__(self, aside: bool) -> None:
        self._sketches: dict[str, Sketch] = {}
        self._waiting: collections.deque[str] = collections.deque()
        self._drawn: dict[str, dict[str, bytes]] = {}
        self._process = ProcessPoolExecutor(1) if aside else None
        self._feeder = ThreadPoolExecutor(1)
        self._feeding: list[Future[None]] = []
        # Linear algebra on both cores would spin while it waits for the one that draws.
        self._threads = threadpool_limits(1 if aside else None)
        if self._process:
            self._process.submit(_get_ready)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.restore_original_limits()
        self._waiting.clear()
        self._feeder.shutdown()
        if self._process:
            self._process.shutdown(kill_workers=True)

    def add(self, sketches: Mapping[str, Sketch]) -> None:
        """A name that was added before is passed over."""
        new = {name: sketch for name, sketch in sketches.items() if name not in self._sketches}
        self._sketches |= new
        self._waiting += new
        if self._process:
            self._feeding.append(self._feeder.submit(self._work, self._process))

    def finish(self) -> dict[str, dict[str, bytes]]:
        """Help with what is left. Returns each figure's files, which are the same from either process."""
        self._work(None)
        for feeding in self._feeding:
            with contextlib.suppress(BrokenExecutor, OSError):  # its figure is drawn below
                feeding.result()
        return {name: self._drawn.get(name) or _drawn(own) for name, own in self._sketches.items()}

    def _work(self, process: ProcessPoolExecutor | None) -> None:
        while True:
            try:
                name = self._waiting.popleft()
            except IndexError:
                return
            sketch = self._sketches[name]
            self._drawn[name] = (
                process.submit(_drawn, sketch).result() if process else _drawn(sketch)
            )


def _drawn(sketch: Sketch) -> dict[str, bytes]:
    from quaysim.report.figures.style import rendered

    return rendered(sketch())


def _get_ready() -> None:
    """Load what a sketch needs, before the first one is known."""
    gc.set_threshold(50_000)  # each font in a PDF makes objects by the hundred thousand
    importlib.import_module("quaysim.report.calibration")
