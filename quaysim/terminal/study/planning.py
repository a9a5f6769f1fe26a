"""The study's tables for maintenance planning."""

from quaysim.terminal.study.section import Section


class Costs(Section):
    pass


class Schedule(Section):
    pass


class Spares(Section):
    pass
