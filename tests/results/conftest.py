import pytest

import quaysim
from quaysim.records.moves import fit
from quaysim.results.result import Result

_FITS, _fit_study = [], fit.fit_study


@pytest.fixture(autouse=True)
def _one_fit_of_the_example_shift(monkeypatch):
    """The tests here are of results and not of fitting, so each process fits that log once."""

    def fit_once(*arguments):
        if not _FITS:
            _FITS.append(_fit_study(*arguments))
        return _FITS[0]

    monkeypatch.setattr(fit, "fit_study", fit_once)


@pytest.fixture
def blank_figures(monkeypatch):
    """Every figure is the same few bytes. `before_writing` is called as the first one is drawn."""
    before_writing = []

    def blank(plots):
        def blank_plots(result):
            while before_writing:
                before_writing.pop()(result)
            return dict.fromkeys(plots(result), lambda: None)

        return blank_plots

    for kind in (getattr(quaysim, name) for name in quaysim.__all__):
        if isinstance(kind, type) and issubclass(kind, Result):
            monkeypatch.setattr(kind, "_plots", blank(kind._plots))
    monkeypatch.setattr("quaysim.results.style.rendered", lambda _: {"svg": b"<svg/>"})
    return before_writing
