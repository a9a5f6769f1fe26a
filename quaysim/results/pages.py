"""Each HTML report is one file, and all share the look of the template `page.html`."""

import base64
import itertools
import re
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import jinja2
import pandas as pd

from quaysim.results import meanings
from quaysim.results.provenance import WRITING

_HEADING = re.compile(r'<h2(?: id="([\w-]+)")?>(.*?)</h2>')


def render(package: str, template: str, svg_figures: Mapping[str, bytes], **context: Any) -> str:
    """Fill in a template from the `templates` of a package. It gets the figures as `images`."""
    loaders = [jinja2.PackageLoader(name) for name in (package, "quaysim.results")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "condition": meanings.condition,
        "plain": meanings.plain,
        "shares": meanings.percentages,
        "number": lambda value, form: (
            "" if pd.isna(value) else format(value, form).replace("-", "−")
        ),
    }
    # As an image, a figure can hold no script, whatever its labels say.
    images = {
        name: "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
        for name, svg in svg_figures.items()
    }
    environment.globals["study_origin"] = WRITING.get(None)
    page = environment.get_template(template)
    return _with_contents(page.render(context, images=images, version=version("quaysim")))


def _with_contents(page: str) -> str:
    """Put links to the page's sections before the first of them.

    Users' text is escaped by now, so only the templates' own headings can match.
    """
    links, numbers = [], itertools.count(1)

    def linked(heading: re.Match[str]) -> str:
        anchor = heading[1] or f"section-{next(numbers)}"
        links.append(f'<li><a href="#{anchor}">{heading[2]}</a></li>')
        return f'<h2 id="{anchor}">{heading[2]}</h2>'

    page = _HEADING.sub(linked, page)
    nav = f'<nav aria-label="Contents"><b>Contents</b><ol>{"".join(links)}</ol></nav>\n'
    return page.replace("<h2 ", f"{nav}<h2 ", 1) if len(links) > 1 else page
