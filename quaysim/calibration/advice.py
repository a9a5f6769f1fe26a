"""These sentences say which fitted network to trust."""

import pandas as pd

from quaysim.calibration.analysis import CalibrationData
from quaysim.calibration.questions import MOST_GIVEN
from quaysim.calibration.terms import FITTED_NETWORKS, NETWORKS

#: A network is worse than the expert's only if it is so by this much, and by more than chance.
_MARGIN, _NOISE_MULTIPLE = 0.02, 3


def on_questions(data: CalibrationData, source: str) -> str:
    """Say how far each network is from the windows on the random questions."""
    if not (tv := data.question_tv):
        return ""
    distances = [
        f"{tv[name]['mean']:.3f} ({tv[name]['worst']:.2f}) {name}" for name in _judged(data)
    ]
    return (
        f"On {len(data.questions)} random questions, with up to {MOST_GIVEN} nodes given, the "
        f"mean distance from {source} (and the worst) is: {', '.join(distances)}. Noise alone would "
        f"give a perfect network {tv['expert']['noise']:.3f}."
    )


def where_worse(data: CalibrationData, source: str, event: str) -> list[str]:
    """Say where each fitted network is clearly worse than the expert's, if anywhere."""
    if data.questions.empty and data.effects.empty:
        return []
    sentences, never_worse = [], []
    for name in _judged(data)[1:]:
        effects = worse_effects(data.effects, name)
        asked = worse_questions(data.questions, name)
        if effects.empty and asked.empty:
            never_worse.append(name)
            continue
        sentence = (
            f"The {name} network is worse than the expert's on {len(effects)} of "
            f"{len(data.effects)} effects and {len(asked)} of {len(data.questions)} questions."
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
    if never_worse:
        verb = "networks are" if len(never_worse) > 1 else "network is"
        subject = f"{' and '.join(never_worse)} {verb}"
        sentences.append(f"The {subject} not clearly worse than the expert's in any test.")
    return sentences


def which_to_use(data: CalibrationData) -> str:
    """Recommend the network that answers the random questions best."""
    copy_note = ""
    if reason := data._why_unrefined:
        copy_note = f" The refined network is only a copy of the extended one: {reason}."
    if not data.question_tv:
        return f"Too few windows were held out to say which network to use.{copy_note}"
    if (best := network_to_use(data)) == "expert":
        return f"No fitted network answers the questions better, so keep the expert's.{copy_note}"
    purpose = "to answer questions and to choose between options"
    return f"Use the {best} network, {best}.bif, {purpose}.{copy_note}"


def best_fitted(data: CalibrationData) -> list[str]:
    """Rank the fitted networks by the random questions. Among equals, the simpler one leads."""
    tv = data.question_tv
    return sorted(FITTED_NETWORKS, key=lambda name: round(tv[name]["mean"], 12) if tv else 0)


def network_to_use(data: CalibrationData) -> str:
    """Return the best fitted network, or the expert's if that is no worse, or "" if none was tested."""
    if not (tv := data.question_tv):
        return ""
    return min("expert", best_fitted(data)[0], key=lambda name: tv[name]["mean"])


def worse_effects(effects: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the effects that a network misses by clearly more than the expert's, worst first."""
    excess = (effects[name] - effects["simulated"]).abs()
    excess -= (effects["expert"] - effects["simulated"]).abs()
    # An error in the reference can count twice: against this network and for the expert's.
    uncertainty = effects["simulated_high"] - effects["simulated_low"]
    return _clearly_worse(effects, excess, uncertainty)


def worse_questions(questions: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the questions that a network answers clearly worse than the expert's, worst first."""
    excess = questions[f"tv_{name}"] - questions["tv_expert"]
    return _clearly_worse(questions, excess, 2 * _NOISE_MULTIPLE * questions["noise"])


def _clearly_worse(table: pd.DataFrame, excess: pd.Series, uncertainty: pd.Series) -> pd.DataFrame:
    clear = excess[(excess > _MARGIN) & (excess > uncertainty)]
    return table.loc[clear.sort_values(ascending=False).index]


def _judged(data: CalibrationData) -> tuple[str, ...]:
    """Return the names of the networks, without a refined one that is only a copy."""
    return NETWORKS[:-1] if data._why_unrefined else NETWORKS


def _points(change: float) -> str:
    return f"{100 * change:+z.0f}".replace("-", "−")
