"""Windows are simulated into chunks beside their file, and then written to it in one go."""

from pathlib import Path
from typing import Any

from quaysim.base.compiled import LOADED_DIGEST
from quaysim.base.errors import notify
from quaysim.results.columns import described
from quaysim.results.datasets import dataset
from quaysim.results.files import replacing, writing_to
from quaysim.results.provenance import origin_of
from quaysim.results.tables import to_json
from quaysim.runtime.resuming import FinishedParts, remove_unfinished, resumable
from quaysim.runtime.running import Running
from quaysim.runtime.windows import stream
from quaysim.sim.windows.simulator import Draw
from quaysim.terminal.study.schema import Study


def write_windows(path: Path, study: Study, draw: Draw, wanted: int, running: Running) -> int:
    """Return how many windows were found. The locked file is written only if they are enough."""
    store = FinishedParts(path.with_name(f"{path.name}.partial"), ["windows"])
    with resumable("windows", lambda: sum(_finished_chunks(store)[0].values())):
        with running.simulation(study, wanted) as (pool, simulator, advance):
            study = simulator.study
            header = origin_of(study).header("windows") | {"windows": wanted, "given": draw.given}
            store.claim(header | {"code": LOADED_DIGEST})
            row_counts, tried = _finished_chunks(store)
            found = sum(row_counts.values())
            if tried:
                notify(f"{path}: resuming after {found:,} finished windows")
            advance(found)
            for stop, table in stream(pool, simulator, draw, wanted, tried=tried, found=found):
                key = f"{tried}-{stop}"
                with store.adding_tables(key) as append:
                    append("windows", table)
                store.add_record(key, len(table))
                row_counts[key], tried, found = len(table), stop, found + len(table)
                advance(len(table))
        if found == wanted:
            keys = [key for key, count in row_counts.items() if count]
            (first,) = store.read_table(keys[0], "windows")
            description = header | described(first.columns, study) | {"study": study.to_toml()}
            _join_chunks(store, keys, path, description, running)
    store.discard()
    return found


def _finished_chunks(store: FinishedParts) -> tuple[dict[str, int], int]:
    """Return the row count of each chunk up to the first gap, and how many windows they tried.

    A chunk's key is the range of windows that it tried, as in ``5000-10000``.
    """
    row_counts, tried = {}, 0
    for key, row_count in store.records():
        if key.startswith(f"{tried}-") and store.has_tables(key, ["windows"]):
            row_counts[key], tried = row_count, int(key.partition("-")[2])
    return row_counts, tried


def _join_chunks(
    store: FinishedParts, keys: list[str], path: Path, description: dict[str, Any], running: Running
) -> None:
    """Write the file. A CSV file is never there without its own description, even after a kill."""
    remove_unfinished(path)
    with (
        running.bar("Writing", description["windows"]) as advance,
        dataset(path, description) as append,
    ):
        for key in keys:
            (table,) = store.read_table(key, "windows")
            append(table)
            advance(len(table))
        if path.suffix.lower() == ".csv":
            # The old table goes before its description does, and the new table comes last.
            with replacing(path.with_name(f"{path.name}.json")) as file, writing_to(path):
                file.write(f"{to_json(description)}\n".encode())
                file.flush()
                path.unlink(missing_ok=True)
