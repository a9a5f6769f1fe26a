"""The `input` table of a study says how to read the user's tables, where a file cannot tell."""

import codecs
import datetime
import re
import zoneinfo
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from quaysim.reading.section import Section

# A sheet, a header or a place may be called by a number, which TOML does not read as text.
_Text = Annotated[str, Field(coerce_numbers_to_str=True)]


def zone_of(name: str) -> datetime.tzinfo:
    """Return the time zone of a name such as Asia/Seoul, or of an offset such as +09:00 or UTC-5."""
    if ahead := re.fullmatch(r"(?:UTC|GMT)?([+-]?)([01]?\d)(?::?([0-5]\d))?", name, re.I):
        offset = datetime.timedelta(hours=int(ahead[2]), minutes=int(ahead[3] or 0))
        return datetime.timezone(-offset if ahead[1] == "-" else offset)
    try:
        return datetime.UTC if name.upper() in ("UTC", "GMT", "Z") else zoneinfo.ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise ValueError(
            f"found {name!r}, expected a time zone such as Europe/Amsterdam or +09:00"
        ) from None


class Input(Section):
    encoding: str = "auto"
    decimal: Literal["auto", "point", "comma"] = "auto"
    date_order: Literal["auto", "day-first", "month-first", "year-first"] = "auto"
    sheet: _Text = ""
    columns: dict[str, _Text] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    missing: list[_Text] = Field(default_factory=list)
    timezone: _Text = ""
    place: _Text = ""
    stamps: Literal["auto", "start", "end"] = "auto"
    wind_slows: float = Field(default=10.8, gt=0, le=200)
    wind_stops: float = Field(default=17.2, gt=0, le=200)
    times: Literal["auto", "ages", "gaps"] = "auto"
    events: dict[str, str] = Field(default_factory=dict)
    equipment: dict[str, _Text] = Field(default_factory=dict)
    blank_rain: Literal["gap", "dry"] = "gap"

    @field_validator("missing", mode="before")
    @classmethod
    def _one_or_more(cls, codes: object) -> object:
        return codes if isinstance(codes, list | tuple) else [codes]

    @model_validator(mode="after")
    def _slows_before_it_stops(self) -> Self:
        if self.wind_slows > self.wind_stops:
            raise ValueError(
                f"found wind_slows = {self.wind_slows:g}, expected at most "
                f"wind_stops = {self.wind_stops:g}"
            )
        return self

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name:
            zone_of(name)
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            if name != "auto":
                codecs.lookup(name)
                "a".encode(name)  # refuses codecs that are not text encodings
        except (LookupError, ValueError):
            raise ValueError(f"found {name!r}, expected an encoding such as cp1250") from None
        return name
