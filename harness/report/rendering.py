"""Pages from the templates beside this file."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from harness.checks.verdict import seconds


def render_page(template: str, **values: Any) -> str:
    """Each template extends page.html.jinja."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["seconds"] = lambda value: seconds(value).replace("us", "µs")
    return environment
