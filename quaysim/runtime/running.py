"""Every simulating function shares these options: the seed, the workers and the progress bar."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn
from rich.progress import Progress as Bars

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.runtime.windows import with_found_cuts
from quaysim.runtime.workers import Pool, Progress, workers
from quaysim.sim.engines import ENGINES, Engine
from quaysim.sim.windows.simulator import Simulator
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

MAX_JOBS = 1024


@dataclass(frozen=True)
class Running:
    """These are the options that `quaysim.simulate` explains. Only the seed can change a result."""

    seed: int | None = None
    engine: Engine = "fast"
    jobs: int | None = None
    cluster: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"engine: found {quoted(self.engine)}, expected {listing(ENGINES)}")
        if self.jobs is not None and not (1 <= self.jobs <= MAX_JOBS or self.jobs == -1):
            raise InputError(
                f"jobs: found {self.jobs}, expected 1 to {MAX_JOBS}, or -1 for every core"
            )

    def study(self, study: StudyLike, **run: Any) -> Study:
        """Load the study, with those keys of its `run` table that an argument has given."""
        given = {"seed": self.seed, **run}
        return load_study(study, {f"run.{k}": v for k, v in given.items() if v is not None})

    @contextlib.contextmanager
    def bar(self, label: str, total: float | None) -> Iterator[Progress]:
        """Yield a function that advances a progress bar on standard error until the block ends."""
        console = Console(stderr=True)
        columns = (*Bars.get_default_columns(), MofNCompleteColumn())
        hidden = not (self.progress and console.is_terminal)
        with Bars(
            *columns, console=console, transient=True, disable=hidden, redirect_stdout=False
        ) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.advance(task, done)

    def workers(self) -> contextlib.AbstractContextManager[Pool]:
        return workers(self.jobs or -1, self.cluster)

    @contextlib.contextmanager
    def simulation(
        self, study: Study, windows: int, label: str = "Simulating"
    ) -> Iterator[tuple[Pool, Simulator, Progress]]:
        """Yield workers, a simulator with fixed thresholds, and a progress bar for the `windows`."""
        with self.bar(label, windows) as advance, self.workers() as pool:
            yield pool, Simulator(with_found_cuts(study, pool), self.engine), advance

    def nothing_to_simulate(self, because: str, **others: object) -> None:
        """Say which options are not used. The `others` are further ones, each None unless given."""
        engine = None if self.engine == Running.engine else self.engine
        options = {**others, "engine": engine, "jobs": self.jobs, "cluster": self.cluster}
        if unused := [f"--{name}" for name, value in options.items() if value is not None]:
            notify(f"{listing(unused)}: not used, since nothing is simulated {because}")


def window_count(windows: int | None, study: Study, otherwise: int) -> int:
    """Return the argument, or else a changed `run.windows`, or else the job's own default."""
    if windows is not None:
        return windows
    return study.run.windows if is_changed(study, "run.windows") else otherwise
