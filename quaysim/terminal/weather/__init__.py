"""Weather records are read as states of wind, rain and visibility."""

from quaysim.terminal.weather.reader import read_weather
from quaysim.terminal.weather.record import Weather

__all__ = ["Weather", "read_weather"]
