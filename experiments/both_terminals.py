"""Which verdicts hold both on the default terminal and on the one fitted to a real move log?"""

import pandas as pd

import quaysim
from experiments.move_logs import FITTED
from quaysim.results.meanings import condition

if __name__ == "__main__":
    audits = {"default": quaysim.check(), "fitted": quaysim.check(str(FITTED))}
    verdicts = pd.DataFrame(
        {
            name: audit.set_index(["node", audit["parents"].map(condition)])["verdict"]
            for name, audit in audits.items()
        }
    ).sort_index()
    print(pd.crosstab(verdicts["default"], verdicts["fitted"], margins=True), "\n")
    print(verdicts.groupby(["default", "fitted", "node"]).size().unstack(fill_value=0), "\n")
    print(verdicts[verdicts.isin(["supported"]).any(axis="columns")].to_string())
