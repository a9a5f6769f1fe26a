import pytest

import quaysim
from quaysim.results.result import Result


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
