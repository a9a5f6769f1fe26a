"""The chance of the evidence that the explorer shows in a real browser, worked out by hand."""

import pandas as pd

import quaysim
from tests.calibration import test_explorer as explorer

pytestmark = explorer.pytestmark
started, browser = explorer.started, explorer.browser

CHAIN = """network chain {}
variable rain { type discrete [2] {no, yes}; }
variable quay { type discrete [2] {dry, wet}; }
variable work { type discrete [2] {quick, slow}; }
probability (rain) { table 0.7, 0.3; }
probability (quay | rain) { (no) 0.9, 0.1; (yes) 0.2, 0.8; }
probability (work | quay) { (dry) 0.8, 0.2; (wet) 0.4, 0.6; }
"""


def test_the_chance_of_the_evidence_sums_over_the_nodes_that_are_not_given(
    browser, write, tmp_path
):
    records = pd.DataFrame({"rain": ["no", "yes"] * 4, "quay": "dry", "work": "quick"})
    result = quaysim.calibrate(network=write("n.bif", CHAIN), data=records, out=tmp_path / "out")
    page, wet = explorer.Page(browser, result, tmp_path / "out"), 0.7 * 0.1 + 0.3 * 0.8
    for given, chance in [
        ({"quay": "wet"}, wet),
        ({"work": "slow"}, wet * 0.6 + (1 - wet) * 0.2),
        ({"rain": "yes", "work": "slow"}, 0.3 * (0.8 * 0.6 + 0.2 * 0.2)),
        ({"rain": "yes", "quay": "wet", "work": "slow"}, 0.3 * 0.8 * 0.6),
    ]:
        page.ask(given)
        assert f"Chance of the evidence: {100 * chance:.3g}% (expert)" in page.text("#status")
