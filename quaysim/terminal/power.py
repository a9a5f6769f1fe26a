"""The quay is fed by a grid, and by generators on standby (Szpytko and Salgado Duarte 2021)."""

from collections.abc import Sequence

from quaysim.base.compiled import step

#: These are the places of the supply's units, in the order of the study's `POWER_UNITS`.
T1, T2, L1, L2, G1, G2 = range(6)


@step
def grid_works(up: Sequence[bool]) -> bool:
    """Say whether the grid feeds the quay, given whether each unit of the supply works."""
    return up[T2] and (up[L1] or up[L2])


@step
def power_share(up: Sequence[bool]) -> float:
    """Return the share of the cranes' work that the power supply can carry."""
    if grid_works(up):
        return 1.0
    return (int(up[G1]) + int(up[G2])) / 2 if up[T1] else 0.0
