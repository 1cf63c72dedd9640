"""Templates that escape all that they are given, and fail on a name that is not given."""

from functools import partial
from urllib.parse import quote

import jinja2


def templates_of(package: str) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters["segment"] = partial(quote, safe="")
    return templates
