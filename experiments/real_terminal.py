"""How do simulated discharge rates compare with those of a real terminal in Busan?

The list of calls is hpnt_calls.csv from the GitHub repository starplatina0228/baipot.
"""

import argparse

import pandas as pd

import quaysim

COLUMNS = {
    "arrival": "입항일시",
    "departure": "출항일시",
    "containers": "양하",
    "vessel": "호출부호",
}
LOADED = "적하"
TERMINALS = {
    "default: 2 berths of 2 cranes": {},
    "3 berths of 4 cranes": {"timeline.berths": 3, "qc.count": 12, "ht.count": 60, "yc.count": 24},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("calls")
    parser.add_argument("weather")
    options = parser.parse_args()
    rates = {}
    for name, settings in TERMINALS.items():
        study = quaysim.load_study(None, {"input.columns": COLUMNS, **settings})
        calls = quaysim.timeline(
            study, calls=options.calls, weather=options.weather, progress=True
        ).calls
        rates[f"simulated, {name}"] = calls["containers"] / calls["discharge_hours"]
    loaded = pd.read_csv(options.calls)[LOADED].to_numpy()[calls["line"] - 2]
    rates["recorded, discharged over the whole stay"] = (
        calls["containers"] / calls["recorded_stay_hours"]
    )
    rates["recorded, discharged and loaded"] = (calls["containers"] + loaded) / calls[
        "recorded_stay_hours"
    ]
    print(
        f"Containers an hour at the berth, {len(calls)} calls from {calls['arrival'].min():%Y-%m-%d}"
    )
    print(pd.DataFrame(rates).quantile([0.1, 0.5, 0.9]).T.round().to_string())


if __name__ == "__main__":
    main()
