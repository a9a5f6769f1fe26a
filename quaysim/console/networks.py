"""A command that asks a network says which one answered, since the expert's is easily taken for a fit."""

import itertools
import os
import shlex
from pathlib import Path

from quaysim.console.printing import say

_FITTED_BEST_FIRST = ("refined.bif", "extended.bif", "calibrated.bif")
_MOST_ENTRIES_SEARCHED = 500


def say_which_answered(network: Path | None, study: Path | None, as_json: bool) -> None:
    """Name the network, and if it is the expert's, a fitted one that lies beside the study."""
    if network:
        say(f"The network in {network} answered.", error=as_json)
        return
    sentence = "The expert's network answered, whose delay tables are assumed and not fitted."
    if fitted := _fitted_in(study.parent if study else Path()):
        place = "beside the study" if study else "here"
        sentence += f" A fitted one lies {place}: add --network {shlex.quote(str(fitted))}"
    say(sentence, error=as_json)


def _fitted_in(folder: Path) -> Path | None:
    """Return the best network that `calibrate` left in the folder, or else its newest one level down."""
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in itertools.islice(entries, _MOST_ENTRIES_SEARCHED)]
    except OSError:
        return None
    for folders in ([folder], [folder / name for name in names if not name.startswith(".")]):
        for name in _FITTED_BEST_FIRST:
            if files := list(filter(os.path.isfile, (place / name for place in folders))):
                return max(files, key=os.path.getmtime)
    return None
