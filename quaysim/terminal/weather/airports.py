"""An airport reports once an hour, and in between whenever the weather turns bad.

The extra reports would count bad weather twice, and their rain is a running total that the next
routine report includes. So only the routine reports are read.
"""

import pandas as pd

from quaysim.reading.sheet import Sheet
from quaysim.terminal.weather.services import REPORT_TYPES


def routine_reports(sheet: Sheet) -> tuple[Sheet, bool]:
    """Keep the best type of report that the column `report` has, and say whether that is routine."""
    if "report" not in sheet:
        return sheet, False
    types = sheet.text("report", blank=True).str.upper()
    routine = types.isin(REPORT_TYPES["routine"])
    kept = (
        routine if routine.any() else ~types.isin(REPORT_TYPES["extra"] + REPORT_TYPES["summary"])
    )
    if not kept.any():
        kept = types == types.mode().iloc[0]
    others = ", ".join(types[~kept].value_counts().index[:6])
    sheet.leave_out(types.index[~kept], f"{(~kept).sum():,} other reports ({others})")
    return sheet.only(kept), bool(routine.any())


def without_extra_reports(sheet: Sheet, times: pd.Series) -> pd.Series:
    """Keep the routine reports of a file that names no types, by their minute late in each hour."""
    minutes = times.dt.minute.value_counts()
    if len(minutes) < 2 or minutes.index[0] < 45 or minutes.iloc[0] < 20:
        return times
    routine = times.dt.minute == minutes.index[0]
    hours = times.dt.floor("h")
    if 2 * minutes.iloc[1] > minutes.iloc[0] or hours[routine].nunique() < 0.9 * hours.nunique():
        return times
    extra = ~routine & hours.isin(hours[routine])
    what = f"{extra.sum():,} extra reports between those at minute {minutes.index[0]} of each hour"
    sheet.leave_out(times.index[extra], what)
    return times.drop(times.index[extra])


def hourly_totals(running_totals: pd.Series) -> pd.Series:
    """Count rain once where routine reports come several times an hour: the last has the total."""
    hours = pd.DatetimeIndex(running_totals.index).ceil("h")
    return running_totals.mask(hours.duplicated(keep="last"), 0)
