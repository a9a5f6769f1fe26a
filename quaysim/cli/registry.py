"""Every command is registered here, with the example that its help shows."""

from collections.abc import Callable

from quaysim.calibration.command import calibrate, check, compare
from quaysim.calibration.updating.command import update
from quaysim.datasets.timeline.command import timeline
from quaysim.datasets.windows.command import simulate
from quaysim.forecasting.command import forecast
from quaysim.networks.command import export, query
from quaysim.networks.sensitivity.command import sensitivity
from quaysim.planning.portfolios.command import portfolios
from quaysim.planning.schedule.command import schedule
from quaysim.planning.spares.command import spares
from quaysim.records.calls.command import calls
from quaysim.records.failures.command import failures
from quaysim.records.moves.command import moves, validate
from quaysim.records.shifts.command import observe
from quaysim.records.weather.command import weather
from quaysim.reproduction.command import reproduce
from quaysim.risk.hazards.command import hazards
from quaysim.risk.trees.command import tree
from quaysim.start.command import examples, init
from quaysim.sweeps.command import experiment

#: A command is in a group if its example begins with the group's name.
GROUPS = {
    "fit": "Fit a study to your moves, calls, weather or failures.",
    "plan": "Choose a maintenance plan, its dates and its spares.",
}

#: The commands stand under the headings of the help. Their examples use `quaysim examples`.
COMMANDS: dict[str, list[tuple[Callable[..., object], str]]] = {
    "Describe your terminal": [
        (init, "init study.toml --set qc.count=6"),
        (examples, "examples examples"),
        (validate, "validate examples/moves-shift.csv examples/study-fitted.toml --out check"),
        (moves, "fit moves examples/moves-shift.csv --out fitted"),
        (calls, "fit calls examples/calls-quarter.csv --out quay"),
        (weather, "fit weather examples/weather-daily.csv --from 2025-01-01"),
        (failures, "fit failures examples/failures-ages.csv --out lives"),
        (observe, "observe examples/month-moves.csv --outages examples/month-stops.csv --out may"),
    ],
    "Set the network against the simulation": [
        (calibrate, "calibrate examples/study-fitted.toml --out out"),
        (check, "check --windows 20000 --strict"),
        (compare, "compare --given rain=heavy"),
        (update, "update out/refined.bif --data may/shifts.csv --out updated"),
    ],
    "Simulate": [
        (experiment, 'experiment --vary "ht.count=[12, 16, 20]" --out vehicles'),
        (simulate, "simulate --windows 5000 --out windows.parquet"),
        (timeline, "timeline --replications 10 --out years"),
        (forecast, "forecast --now examples/state-tonight.toml --out tonight"),
    ],
    "Ask a network": [
        (query, "query --given rain=heavy --node total_delay"),
        (sensitivity, "sensitivity --out causes"),
        (export, "export --out network.bif"),
        (reproduce, "reproduce --paper coksayar"),
    ],
    "Risk and maintenance": [
        (tree, "tree examples/tree-hoist.toml --out hoist"),
        (hazards, "hazards examples/hazards-port.csv --out ranking"),
        (portfolios, "plan portfolios --out plans"),
        (schedule, "plan schedule --out stops"),
        (spares, "plan spares examples/parts-crane.csv --out spares"),
    ],
}
