"""Here is a small run of each command that writes a result folder."""

import shlex
from pathlib import Path

import quaysim

EXAMPLES = Path(quaysim.__file__).parent / "examples"
RELEASE = Path(__file__).parents[1] / "releases" / "1.1"
SMALL = "--set qc.count=2 --set ht.count=8 --set yc.count=4 --jobs 1"
FEW_WINDOWS = f"{SMALL} --set network.model=base --windows 300"

FOLDER_COMMANDS = {
    "calibrate": f"{FEW_WINDOWS} --set 'scenario=[]'",
    "compare": "--data {release}/windows.csv",
    "update": "{release}/network.bif --data {release}/windows.csv",
    "experiment": f"{SMALL} --vary 'ht.count=[6, 8]' --replications 2 --windows 20",
    "timeline": f"{SMALL} --years 0.02 --replications 2",
    "forecast": "--now {examples}/state-tonight.toml --futures 20 --years 0.2 --shifts 1 --jobs 1",
    "sensitivity": FEW_WINDOWS,
    "reproduce": "--paper alyami",
    "fit moves": "{examples}/moves-shift.csv --jobs 1",
    "fit calls": "{examples}/calls-quarter.csv --to 2025-02-10 --jobs 1",
    "validate": "{examples}/moves-shift.csv --replications 20 --jobs 1",
    "fit failures": "{examples}/failures-ages.csv",
    "observe": "{examples}/moves-shift.csv",
    "tree": "{examples}/tree-hoist.toml",
    "hazards": "{examples}/hazards-port.csv",
    "plan portfolios": f"{SMALL} --windows 30 --set run.windows=300 --replications 2 --years 0.01",
    "plan schedule": "--set schedule.crane.count=2 --set schedule.power_supply=false --jobs 1"
    " --set schedule.search_years=10 --set schedule.particles=4 --set schedule.relative_error=0.2",
    "plan spares": "{examples}/parts-crane.csv",
}


def arguments_of(command):
    words = shlex.split(f"{command} {FOLDER_COMMANDS[command]}")
    return [
        word.replace("{examples}", str(EXAMPLES)).replace("{release}", str(RELEASE))
        for word in words
    ]
