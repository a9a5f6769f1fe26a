"""Which verdicts hold both on the default terminal and on the one fitted to a real move log?"""

import pandas as pd

import quaysim
from experiments.move_logs import FITTED
from quaysim.results.meanings import condition


def _verdicts_with_bases(audit: pd.DataFrame) -> pd.Series:
    rests_on = (": " + audit["basis"].fillna(audit["support"])).fillna("")
    return (audit["verdict"] + rests_on).set_axis([audit["node"], audit["parents"].map(condition)])


if __name__ == "__main__":
    audits = {"default": quaysim.check(), "fitted": quaysim.check(str(FITTED))}
    verdicts = pd.DataFrame({n: _verdicts_with_bases(a) for n, a in audits.items()}).sort_index()
    print(pd.crosstab(verdicts["default"], verdicts["fitted"], margins=True).to_string(), "\n")
    print(verdicts.to_string(), "\n")
    for name, audit in audits.items():
        for table in ("directions", "strengths"):
            print(name, table, pd.DataFrame(audit.attrs[table]).round(3).to_string(), sep="\n")
