"""Which rejections hold whatever we assume of fleets, travel times, rehandles and window length?"""

import pandas as pd

import quaysim
from quaysim.report.wording import condition

VARIANTS = {
    "default": {},
    "small terminal": {"qc.count": 2, "ht.count": 10, "yc.count": 4},
    "large terminal": {"qc.count": 10, "ht.count": 50, "yc.count": 20},
    "few vehicles": {"ht.count": 14},
    "many vehicles": {"ht.count": 28},
    "few yard cranes": {"yc.count": 6},
    "many yard cranes": {"yc.count": 12},
    "short legs": {"ht.loaded_minutes": 2.0, "ht.empty_minutes": 1.5},
    "long legs": {"ht.loaded_minutes": 4.5, "ht.empty_minutes": 4.0},
    "few rehandles": {"yc.rehandles.medium": 0.05, "yc.rehandles.high": 0.15},
    "many rehandles": {"yc.rehandles.medium": 0.25, "yc.rehandles.high": 0.7},
    "4-hour windows": {"run.window_hours": 4},
    "24-hour windows": {"run.window_hours": 24},
}


def main() -> None:
    audits = {}
    for name, settings in VARIANTS.items():
        audit = quaysim.check(quaysim.load_study(None, settings), windows=60_000, progress=True)
        audits[name] = audit.set_index(["node", audit["parents"].map(condition)])
        print(f"{name}: {(audit['verdict'] == 'rejected').sum()} rejected", flush=True)
    every = pd.concat(audits).groupby(level=[1, 2])
    rows = pd.DataFrame(
        {
            "rejected": every["verdict"].agg(lambda verdicts: (verdicts == "rejected").sum()),
            "least_tv": every["tv"].min().round(2),
            "under_favourable_cuts_too": every["survives"].sum() == len(VARIANTS),
        }
    )
    always = rows[rows["rejected"] == len(VARIANTS)].drop(columns="rejected")
    print(f"\n{len(always)} rows are always rejected, and {(rows['rejected'] == 0).sum()} never:")
    print(always.to_string())


if __name__ == "__main__":
    main()
