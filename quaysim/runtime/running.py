"""What every simulating function shares: the seed, the workers and the progress bar."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.runtime import windows as runs
from quaysim.runtime.cluster import WorkerError
from quaysim.runtime.cuts import with_found_cuts
from quaysim.runtime.workers import Pool, workers
from quaysim.sim.engines import ENGINES, Engine
from quaysim.sim.windows.simulator import Simulator
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

MAX_JOBS = 1024


@dataclass(frozen=True)
class Running:
    """The run options, as `quaysim.simulate` explains them. Only the seed can change a result."""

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
        """The study, with those keys of its `run` table that an argument has given."""
        given = {"seed": self.seed, **run}
        return load_study(study, {f"run.{k}": v for k, v in given.items() if v is not None})

    @contextlib.contextmanager
    def bar(self, label: str, total: float | None) -> Iterator[runs.Progress]:
        """A function that advances a bar on standard error. The bar goes when the block ends."""
        console = Console(stderr=True)
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        hidden = not (self.progress and console.is_terminal)
        with Progress(
            *columns, console=console, transient=True, disable=hidden, redirect_stdout=False
        ) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.advance(task, done)

    def workers(self) -> contextlib.AbstractContextManager[Pool]:
        return workers(self.jobs or -1, self.cluster)

    @contextlib.contextmanager
    def simulation(
        self, study: Study, windows: int, label: str = "Simulating"
    ) -> Iterator[tuple[Pool, Simulator, runs.Progress]]:
        """Workers, a simulator whose study has its cuts settled, and a bar for so many `windows`."""
        with self.bar(label, windows) as advance, self.workers() as pool:
            yield pool, Simulator(with_found_cuts(study, pool), self.engine), advance

    def nothing_to_simulate(self, because: str, **others: object) -> None:
        """Say which options are idle. `others` are further ones, which are None unless given."""
        engine = None if self.engine == Running.engine else self.engine
        options = {**others, "engine": engine, "jobs": self.jobs, "cluster": self.cluster}
        if idle := [f"--{name}" for name, value in options.items() if value is not None]:
            notify(f"{listing(idle)}: not used, since nothing is simulated {because}")


def check_count(name: str, count: int, least: int, most: int) -> None:
    if not isinstance(count, Integral) or not least <= count <= most:
        raise InputError(f"{name}: found {count}, expected a whole number from {least} to {most:,}")


def window_count(windows: int | None, study: Study, otherwise: int) -> int:
    """For a job that needs fewer windows than a calibration: the argument, or a changed `run.windows`.

    The key's default does not count as a choice, since `init` and every result spell it out.
    """
    if windows is not None:
        return windows
    return otherwise if study.run.windows == load_study().run.windows else study.run.windows


@contextlib.contextmanager
def resumable(parts: str, kept: Callable[[], int] | None) -> Iterator[None]:
    """If the block is interrupted, say how many `parts` are `kept`. None if a run keeps none."""
    try:
        yield
    except (KeyboardInterrupt, WorkerError) as stop:
        if kept is not None:
            stop.add_note(
                f"{count:,} finished {parts} are kept, and the same command resumes there"
                if (count := kept())
                else f"no {parts} were finished yet, so there is nothing to resume"
            )
        raise
