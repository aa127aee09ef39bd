"""What the report, the index and the explorer share: templates, style and scripts."""

import base64
import hashlib
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

PAGES = Path(__file__).parent / "pages"


def templates(*folders: Path) -> Environment:
    """Return the Jinja environment of the pages."""
    loader = FileSystemLoader([*folders, PAGES])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def digest_of(script: str) -> str:
    """Return the entry by which a content security policy lets this script run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def scripts_and_policy(*own: Path) -> tuple[list[str], str]:
    """Return a page's scripts, and the policy that lets only them run, and nothing be fetched."""
    scripts = [
        plotting_library(),
        *(file.read_text("utf-8") for file in (PAGES / "charts.js", *own)),
    ]
    allowed = " ".join(map(digest_of, scripts))
    return (
        scripts,
        f"default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; script-src {allowed}",
    )


@cache
def plotting_library() -> str:
    """Return the source of Plotly's script, which a page carries with it."""
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()
