"""Measurements of wind, rain and visibility are classed into states by these thresholds."""

import numpy as np
from numpy.typing import ArrayLike

from quaysim.base.arrays import Ints
from quaysim.base.errors import InputError, listing, quoted
from quaysim.reading.options import Input
from quaysim.reading.toml import package_data
from quaysim.reading.units import unit_size
from quaysim.terminal.published import WEATHER_LIMITS


def weather_codes(node: str, measurements: ArrayLike, options: Input) -> Ints:
    """Return the index of the state of each measurement, which is in m/s, mm a day, or m."""
    thresholds = WEATHER_LIMITS | {"wind": [options.wind_slows, options.wind_stops]}
    limits, values = np.array(thresholds[node]), np.round(np.asarray(measurements), 6)[..., None]
    beyond = {"wind": values >= limits, "rain": values > limits, "visibility": values < limits}
    return np.asarray(beyond[node].sum(axis=-1))


def code_of_measurement(node: str, number: float, unit: str, options: Input) -> int:
    """Return the index of the state of one measurement that a user has typed, with or without a unit."""
    variable = package_data("quaysim.terminal.weather", "services.toml")["variables"][node]
    units = [spellings[0] for _, spellings in variable["units"]]
    sizes = {spelling: size for size, spellings in variable["units"] for spelling in spellings}
    unit = unit or options.units.get(node) or units[0]
    if (size := unit_size(unit, sizes)) is None:
        raise InputError(f"{node}: found the unit {quoted(unit)}, expected {listing(units)}")
    highest = variable["highest"]
    if not 0 <= number * size <= highest:
        raise InputError(
            f"{node}: found {number:g} {unit}, expected from 0 to {highest:,.0f} {units[0]}"
        )
    return int(weather_codes(node, number * size, options))
