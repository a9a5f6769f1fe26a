"""Which fitted network to trust, in plain sentences. Every figure in them is computed."""

import pandas as pd

from quaysim.calibration.analysis import Calibration
from quaysim.calibration.questions import MOST_GIVEN
from quaysim.calibration.terms import NETWORKS

#: A network is worse than the expert's only if it is so by this much, and by more than chance.
_MARGIN, _NOISES = 0.02, 3


def on_questions(result: Calibration, source: str) -> str:
    if not (tv := result.question_tv):
        return ""
    each = [f"{tv[name]['mean']:.3f} ({tv[name]['worst']:.2f}) {name}" for name in _names(result)]
    return (
        f"On {len(result.questions)} random questions, with up to {MOST_GIVEN} nodes given, the "
        f"mean distance from {source} (and the worst) is: {', '.join(each)}. Noise alone would "
        f"give a perfect network {tv['expert']['noise']:.3f}."
    )


def where_worse(result: Calibration, source: str, event: str) -> list[str]:
    """For each fitted network that is clearly worse than the expert's somewhere, the worst place."""
    if result.questions.empty and result.effects.empty:
        return []
    sentences, sound = [], []
    for name in _names(result)[1:]:
        effects = worse_effects(result.effects, name)
        asked = worse_questions(result.questions, name)
        if effects.empty and asked.empty:
            sound.append(name)
            continue
        sentence = (
            f"The {name} network is worse than the expert's on {len(effects)} of "
            f"{len(result.effects)} effects and {len(asked)} of {len(result.questions)} questions."
        )
        if not effects.empty:
            row = effects.iloc[0]
            held = f", with {row['held']}," if row["held"] else ""
            sentence += (
                f" Changing {row['root']} from {row['before']} to {row['after']}{held} moves the "
                f"chance that {event} by {_points(row['simulated'])} points in {source}, "
                f"{_points(row['expert'])} in the expert network and {_points(row[name])} in this."
            )
        else:
            row = asked.iloc[0]
            sentence += (
                f" For {row['node']} given {row['given']}, its distance is "
                f"{row[f'tv_{name}']:.2f}, and the expert's {row['tv_expert']:.2f}."
            )
        sentences.append(sentence)
    if sound:
        subject = " and ".join(sound) + (" networks are" if len(sound) > 1 else " network is")
        sentences.append(f"The {subject} clearly worse than the expert's on no effect or question.")
    return sentences


def which_to_use(result: Calibration) -> str:
    same = ""
    if result._unrefined:
        same = f" The refined network is only a copy of the extended one: {result._unrefined}."
    if not (tv := result.question_tv):
        return f"Too few windows were held out to say which network to use.{same}"
    best = min(_names(result), key=lambda name: tv[name]["mean"])
    if best == "expert":
        return f"No fitted network answers the questions better, so keep the expert's.{same}"
    advice = f"Use the {best} network to answer questions and to choose between options."
    if best != "calibrated":
        advice += (
            " Use the calibrated one to correct the expert's tables row by row, and the extended "
            "one to see which edges the graph lacks."
        )
    return advice + same


def worse_effects(effects: pd.DataFrame, name: str) -> pd.DataFrame:
    """The effects that a network misses by clearly more than the expert's does, the worst first."""
    excess = (effects[name] - effects["simulated"]).abs()
    excess -= (effects["expert"] - effects["simulated"]).abs()
    # An error in the reference can count twice: against this network and for the expert's.
    chance = effects["simulated_high"] - effects["simulated_low"]
    return _largest(effects, excess, chance)


def worse_questions(questions: pd.DataFrame, name: str) -> pd.DataFrame:
    excess = questions[f"tv_{name}"] - questions["tv_expert"]
    return _largest(questions, excess, 2 * _NOISES * questions["noise"])


def _largest(table: pd.DataFrame, excess: pd.Series, chance: pd.Series) -> pd.DataFrame:
    clear = excess[(excess > _MARGIN) & (excess > chance)]
    return table.loc[clear.sort_values(ascending=False).index]


def _names(result: Calibration) -> tuple[str, ...]:
    return NETWORKS[:-1] if result._unrefined else NETWORKS


def _points(change: float) -> str:
    return f"{100 * change:+z.0f}".replace("-", "−")
