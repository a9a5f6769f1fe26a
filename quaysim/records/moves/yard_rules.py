"""A log shows the rules of a yard in which jobs a yard crane takes while a discharge is waiting."""

import math
from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

from scipy import stats

from quaysim.records.moves.direct import FEWEST_VALUES
from quaysim.records.moves.measures import kinds_served_next
from quaysim.records.moves.replay import Replay
from quaysim.records.values import ASSUMED, FITTED, StudyValue
from quaysim.sim.script import Kind

#: Each option is tried on replays with about so many moves in all.
_MOVES = 80_000
#: An option is clearly better if it makes the log this many times as likely.
_DECISIVE_RATIO = 8


class _Rule(NamedTuple):
    """Under the second of a key's `options`, jobs of one `kind` seldom go before a discharge."""

    key: str
    options: tuple[str, str]
    kind: Kind
    jobs: str


_RULES = (
    _Rule("yc.priority", ("arrival", "vessels"), Kind.LANDSIDE, "landside jobs"),
    _Rule("yc.loading.blocks", ("mixed", "apart"), Kind.LOAD, "loads"),
)


def choose_yard_rules(replay: Replay, settings: Mapping[str, object]) -> list[StudyValue]:
    """Choose each rule by replays under these settings. A close call keeps the study's rule."""
    return [_choose(rule, replay, settings) for rule in _RULES]


def _choose(rule: _Rule, replay: Replay, settings: Mapping[str, object]) -> StudyValue:
    """Compare the two options by the binomial likelihood of the log's count of such jobs."""
    assumed, real = attrgetter(rule.key)(replay.study), kinds_served_next(replay.real) == rule.kind
    if min(len(real), replay.real.of_kind(rule.kind).size) < FEWEST_VALUES:
        note = f"the log has too few {rule.jobs} or waiting discharges"
        return StudyValue(rule.key, assumed, ASSUMED, note=note)
    runs = range(min(math.ceil(_MOVES / replay.real.size), 40))
    shares, deviances = {}, {}
    for option in rule.options:
        boxes = replay.simulate(runs, "yard rules", {**settings, rule.key: option})
        simulated = kinds_served_next(boxes) == rule.kind
        shares[option] = (simulated.sum() + 1) / (len(simulated) + 2)
        deviances[option] = -2 * stats.binom.logpmf(real.sum(), len(real), shares[option])
    better, worse = sorted(deviances, key=lambda option: deviances[option])
    is_clear = deviances[worse] - deviances[better] > 2 * math.log(_DECISIVE_RATIO)
    replays = ", ".join(f"{option} {share:.1%}" for option, share in shares.items())
    note = f"{rule.jobs} before a waiting discharge: the log {real.mean():.1%}, {replays}"
    choice, source = (better, FITTED) if is_clear else (assumed, ASSUMED)
    return StudyValue(rule.key, choice, source, note=note)
