"""Which of the expert's rows hold, and how close do fitted networks get, under each model?"""

import argparse
from pathlib import Path

import pandas as pd

import quaysim

VARIANTS = {
    "complete": {},
    "base": {"network.model": "base"},
    "complete-kijima1": {"maintenance.effect": "kijima1"},
    "complete-kijima2": {"maintenance.effect": "kijima2"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?")
    parser.add_argument("--weather")
    parser.add_argument("--out", type=Path, default=Path("out/calibration"))
    options = parser.parse_args()
    rows = {}
    for name, settings in VARIANTS.items():
        study = quaysim.load_study(options.study, settings)
        result = quaysim.calibrate(
            study, weather=options.weather, out=options.out / name, progress=True
        )
        rows[name] = {
            **result.audit["verdict"].value_counts(),
            "survive": result.audit["survives"].sum(),
            **result.scenario_tv,
        }
    print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string())


if __name__ == "__main__":
    main()
