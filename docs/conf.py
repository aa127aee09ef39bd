"""How Sphinx builds the manual. `make docs` runs it."""

import inspect
import re
from importlib import metadata
from pathlib import Path
from typing import Any

import popsweep

project, release = "popsweep", metadata.version("popsweep")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["example", "samples"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_inherit_docstrings = False
autosummary_ignore_module_all = False
templates_path = ["templates"]
html_theme, html_title, html_show_copyright = "furo", "popsweep", False

_HERE = Path(__file__).parent


def _members_to_show(name: str) -> list[str]:
    """The methods and properties that a class's docstring names, which are its contract."""
    kind = getattr(popsweep, name)
    named = dict.fromkeys(re.findall(r"`(\w+)`", inspect.getdoc(kind) or ""))
    fields = getattr(kind, "model_fields", {})
    return [
        one for one in named if one not in fields and getattr(vars(kind).get(one), "__doc__", 0)
    ]


_PUBLIC = [*popsweep.__all__, "Environment"]
autosummary_context = {"shown": {name: _members_to_show(name) for name in _PUBLIC}}


def _index_from_readme(_: Any, name: str, source: list[str]) -> None:
    """The site opens with the README, whose links start one folder higher."""
    if name == "index":
        readme = (_HERE.parent / "README.md").read_text("utf-8").replace("](docs/", "](")
        contents = source[0][source[0].index("```{toctree}") :]
        source[0] = readme.replace("](LICENSE)", "](../LICENSE)") + "\n" + contents


def setup(app: Any) -> None:
    """Sphinx calls this."""
    app.connect("source-read", _index_from_readme)
