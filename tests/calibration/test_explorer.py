"""The calibration report in a real browser, which opens nothing but the report's own file."""

import json
import shlex
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quaysim
from experiments.audit_validity import sample
from quaysim.bn.formats.files import read_network
from quaysim.calibration.tally import tally_table
from tests.browsing import NEEDS_BROWSER
from tests.terminals import study

webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
pytestmark = [pytest.mark.usefixtures("svg_only"), NEEDS_BROWSER]

WET, SOAKED = "<b>Wet</b> it's", "</script><i>soaked"
GARDEN = f"""network garden {{}}
variable Rain {{ type discrete [2] {{no, yes}}; }}
variable constructor {{ type discrete [2] {{off, on}}; }}
variable "{WET}" {{ type discrete [2] {{dry, "{SOAKED}"}}; }}
probability (Rain) {{ table 0.7, 0.3; }}
probability (constructor) {{ table 0.5, 0.5; }}
probability ("{WET}" | Rain) {{ (no) 0.9, 0.1; (yes) 0.2, 0.8; }}
"""
BARS = """return [...document.querySelectorAll(".card")].map((card) => [
    card.querySelector(".name").textContent,
    [...card.querySelectorAll(".state")].map((s) => [...s.querySelectorAll(".bar")].map((b) => b.dataset.p)),
])"""


class Page:
    def __init__(self, browser, result, folder):
        self.browser, self.result, self.folder = browser, result, folder
        self.states = result._networks["expert"].states
        browser.get((folder / "report.html").as_uri())
        self.settle()

    def find(self, selector):
        return self.browser.find_elements("css selector", selector)

    def text(self, selector):
        return self.find(selector)[0].get_attribute("textContent")

    def settle(self):
        waiting = webdriver.support.wait.WebDriverWait(self.browser, 60, 0.03)
        waiting.until(lambda _: self.find('#explorer[aria-busy="false"]'))

    def button(self, node, state=None):
        at = 0 if state is None else 1 + self.states[node].index(state)
        return self.find(f'.card[aria-label="{node}"] button')[at]

    def ask(self, given):
        buttons = [*self.find("#clear"), *(self.button(*pair) for pair in given.items())]
        self.browser.execute_script("for (const button of arguments) button.click()", *buttons)
        self.settle()

    def bars(self):
        """By node, an array with a row for each source and a column for each state."""
        return {
            node: np.array([[float(p or "nan") for p in state] for state in states]).T
            for node, states in self.browser.execute_script(BARS)
        }

    def intervals(self):
        return [
            [float(cell.get_attribute(f"data-{end}")) for end in ("low", "high")]
            for cell in self.find("#answer .interval")
        ]


@pytest.fixture(scope="module")
def calibrated_terminal(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terminal")
    small = study({"run.windows": 4000, "run.scenario_windows": 100})
    small = quaysim.load_study(small, {"scenario": [{"name": "Wet", "given": {"rain": "heavy"}}]})
    return quaysim.calibrate(small, out=folder), folder


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """A network of the user's own, and weighted records of it in blocks, with gaps."""
    file, chance = tmp_path_factory.mktemp("records") / "garden.bif", np.random.default_rng(1)
    file.write_text(GARDEN.replace("0.2, 0.8", "0.6, 0.4"))
    truth = read_network(file)
    drawn = sample(truth, 3000, chance)
    table = pd.DataFrame({n: np.array(truth.states[n])[drawn.codes[n]] for n in truth.states})
    table["Rain"] = table["Rain"].mask(table.index % 10 == 0)
    file.write_text(GARDEN)
    return file, table.assign(weight=chance.uniform(0.5, 2, 3000), block=table.index // 50)


@pytest.fixture(scope="module")
def calibrated_garden(tmp_path_factory, records):
    folder = tmp_path_factory.mktemp("garden")
    return quaysim.calibrate(network=records[0], data=records[1], out=folder), folder


@pytest.fixture
def terminal(browser, calibrated_terminal):
    return Page(browser, *calibrated_terminal)


@pytest.fixture
def garden(browser, calibrated_garden):
    return Page(browser, *calibrated_garden)


def held_out(result):
    seen = result._held_out
    columns = {n: pd.Categorical.from_codes(seen.codes[n], seen.states[n]) for n in seen.codes}
    return pd.DataFrame(columns).assign(weight=seen.weight)


def agreeing(table, given):
    return table[(table[list(given)] == pd.Series(given, dtype=object)).all(axis="columns")]


def assert_answers(page, given, networks):
    page.ask(given)
    bars, windows = page.bars(), agreeing(held_out(page.result), given)
    assert bars.keys() == page.states.keys()
    for at, network in enumerate(networks):
        asked = quaysim.query(page.result.study, network=network, given=given, nodes=page.states)
        for node, rows in asked.groupby("node"):
            assert bars[node][at] == pytest.approx(rows["probability"].to_numpy(), abs=1e-6)
    for node in page.states:
        weights = windows.groupby(node, observed=False)["weight"].sum()
        assert bars[node][2] == pytest.approx((weights / weights.sum()).to_numpy(), abs=1e-9)
    if given:
        assert f"Windows that agree: {len(windows):,} of" in page.text("#status")
    return windows


def test_random_evidence_is_answered_as_by_query_and_by_pandas(terminal):
    assert "refined.bif" in terminal.text("#command")
    table, chance = held_out(terminal.result), np.random.default_rng(19)
    for count in (0, 1, 2, 3, 4, 6, 9):
        window = table.iloc[chance.integers(len(table))]
        given = {str(n): window[n] for n in chance.choice(list(terminal.states), count, False)}
        given.pop("ht_delay_loaded", None)  # the expert calls some real windows impossible
        windows = assert_answers(terminal, given, [None, terminal.folder / "refined.bif"])
        hits = windows["total_delay"].value_counts(sort=False)
        exact = [stats.binomtest(k, len(windows)).proportion_ci(0.95) for k in hits]
        assert terminal.intervals() == pytest.approx(np.array(exact), abs=1e-6)


def test_impossible_evidence_is_named_and_can_be_taken_back(terminal):
    terminal.ask({"wind": "high", "qc_operable": "yes"})
    for name in ("expert", "refined"):
        said = f"wind=high, qc_operable=yes is impossible in the {name} network"
        assert said in terminal.text("#status")
    assert np.isnan(terminal.bars()["total_delay"]).all()
    terminal.find(".chip")[1].click()
    terminal.settle()
    assert terminal.bars()["qc_operable"][0].tolist() == [0, 1]


def test_the_keyboard_sets_evidence_and_opens_a_table(terminal):
    keys = webdriver.Keys
    terminal.browser.execute_script("arguments[0].focus()", terminal.button("rain"))
    typed = [keys.TAB, keys.ARROW_UP, keys.ENTER]  # to the first state, and round to the last
    webdriver.ActionChains(terminal.browser).send_keys(*typed).perform()
    terminal.settle()
    assert terminal.text("#command").endswith("--given rain=heavy")
    assert "--do" not in terminal.text("#status")
    terminal.ask({"yc_availability": "high"})
    assert "seeing yc_availability, not the effect of changing it" in terminal.text("#status")
    terminal.button("qc_delay").send_keys(keys.ENTER)
    audit = terminal.result.audit.query("node == 'qc_delay'").sort_index()
    verdicts = [cell.text.replace(" ", "_") for cell in terminal.find("#node .verdict")]
    assert verdicts == audit["verdict"].tolist()
    assert "qc_efficiency=30–70%" in terminal.text("#node")  # bins 4 to 7 of 10, from the top


def test_a_phone_needs_no_sideways_scroll_and_findings_need_no_script(terminal):
    browser, size = terminal.browser, {"width": 380, "height": 800, "deviceScaleFactor": 1}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size | {"mobile": True})
    width = browser.execute_script("return document.documentElement.scrollWidth")
    edges = "return [...document.querySelectorAll('.stacked td')].map((c) => c.getBoundingClientRect().right)"
    on_phone = max(browser.execute_script(edges))
    a4 = size | {"width": 680, "mobile": False}  # 180 mm between the margins
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", a4)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    on_paper = max(browser.execute_script(edges))
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= 380
    assert on_phone <= 380
    assert on_paper <= 680
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        browser.refresh()
        shown = {s: terminal.find(s)[0].is_displayed() for s in (".findings", "img", "#explorer")}
        assert shown == {".findings": True, "img": True, "#explorer": False}
        assert "needs scripts" in terminal.find("#no-explorer")[0].text
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})


def test_a_users_names_stay_text_and_a_scenario_can_be_copied(garden, records, cli, monkeypatch):
    given = {WET: SOAKED, "constructor": "on"}
    assert_answers(garden, given, [records[0], garden.folder / "calibrated.bif"])
    garden.button(WET).send_keys(webdriver.Keys.ENTER)
    assert garden.text("#node-name") == WET
    assert SOAKED in garden.text("#node-body")
    assert garden.find("#explorer b, #explorer i, .findings b, .findings i, nav li b") == []
    assert tomllib.loads(garden.text("#study-lines"))["scenario"][0]["given"] == given
    monkeypatch.chdir(garden.folder)
    printed = cli(*shlex.split(garden.text("#command"))[1:], "--json").json
    assert garden.bars()["Rain"][1] == pytest.approx(list(printed["Rain"].values()), abs=1e-6)


def test_intervals_allow_for_weights_and_blocks(garden):
    garden.find("#watched option")[2].click()
    garden.ask({"Rain": "yes"})
    seen = garden.result._held_out
    low, high = tally_table(seen.take(seen.agrees({"Rain": "yes"})), WET, ()).interval(0.05)
    assert garden.intervals() == pytest.approx(np.c_[low[0], high[0]], abs=1e-6)


def test_a_page_says_that_it_holds_records_and_can_leave_them_out(garden, records, cli, tmp_path):
    assert "--leave-out-records" in garden.text("#records")
    records[1].to_csv("w.csv", index=False)
    options = ["--network", records[0], "--data", "w.csv", "--leave-out-records"]
    assert cli("calibrate", *options, "--out", "out").code == 0
    garden.browser.get_log("performance")
    page = Page(garden.browser, garden.result, tmp_path / "out")
    assert json.loads(page.text("#explorer-data"))["windows"] is None
    assert "left out" in page.text("#records")
    assert len(page.bars()["Rain"]) == 2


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
    page, wet = Page(browser, result, tmp_path / "out"), 0.7 * 0.1 + 0.3 * 0.8
    for given, chance in [
        ({"quay": "wet"}, wet),
        ({"work": "slow"}, wet * 0.6 + (1 - wet) * 0.2),
        ({"rain": "yes", "work": "slow"}, 0.3 * (0.8 * 0.6 + 0.2 * 0.2)),
        ({"rain": "yes", "quay": "wet", "work": "slow"}, 0.3 * 0.8 * 0.6),
    ]:
        page.ask(given)
        assert f"Chance of the evidence: {100 * chance:.3g}% (expert)" in page.text("#status")
