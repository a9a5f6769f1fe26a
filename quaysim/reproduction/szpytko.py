"""The maintenance schedule of Szpytko and Salgado Duarte (2021), whose inputs are not available."""

import math
from collections.abc import Iterator

from quaysim.reproduction.common import Comparison, published

TITLE = "Szpytko and Salgado Duarte (2021): gantry cranes inefficiency"
ERRATA = (
    "Tables 2 to 6 (vessel sizes, power supply, seasonal gaps, swarm settings and the schedule) were "
    "not available to us, so the default study assumes values for them.",
    "The rules for a power supply of 0% and of 50% overlap; we let 0% take precedence (inferred).",
    "Equations 2, 7 and 12 weight each vessel by the hours until the next (inferred); "
    "`plan schedule` also reports the GCI by vessel.",
    "The risk function is called a convolution; equation 12 is a ratio of shortfall to demand.",
    "The normal law of repair times is negative in 2.7% of draws, which the paper does not address; "
    "we cut the law at 0.",
)


def comparisons() -> Iterator[Comparison]:
    note = "cannot be reproduced without the paper's input tables"
    for case, figure in published("szpytko")["gci_percent"].items():
        yield Comparison("Case study", f"GCI {case}, %", figure, math.nan, note)
