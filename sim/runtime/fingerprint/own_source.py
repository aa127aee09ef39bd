"""A digest of the simulator's own code, in which comments, docstrings and layout do not count."""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from sim.runtime.cache import cache_root
from sim.runtime.fingerprint.sources import PACKAGE


def _read_files() -> tuple[bytes, ...]:
    return tuple(file.read_bytes() for file in sorted(PACKAGE.rglob("*.py")))


_AS_IMPORTED = _read_files()
"""The code that this process runs."""


@cache
def digest_of_source() -> str:
    """Return the digest of the code as it was imported."""
    return _remembered_digest(_AS_IMPORTED)


def source_has_changed() -> bool:
    """Return whether a module imported from now on might differ from what was digested."""
    try:
        files = _read_files()
        return files != _AS_IMPORTED and _remembered_digest(files) != digest_of_source()
    except (OSError, SyntaxError):
        return True


def _remembered_digest(files: Sequence[bytes]) -> str:
    """Return the digest of these files.

    Parsing takes most of a second, so its result is kept under a hash of the files' bytes.
    """
    name = hashlib.sha256(b"\0".join([sys.version.encode(), *files])).hexdigest()[:24]
    note = cache_root() / "sources" / name
    with suppress(OSError, ValueError):
        known = note.read_text()
        if re.fullmatch("[0-9a-f]{20}", known):
            return known
    digest = hashlib.sha256("\n".join(map(_code_in, files)).encode()).hexdigest()[:20]
    with suppress(OSError):  # The cache may be full, or read-only.
        note.parent.mkdir(parents=True, exist_ok=True)
        draft = note.with_suffix(f".{os.getpid()}")
        draft.write_text(digest)
        draft.replace(note)
    return digest


def _code_in(text: bytes) -> str:
    """Return a file's syntax tree as text, without the strings that stand alone."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [one for one in node.body if not _is_docstring(one)]
    return _as_text(tree)


def _as_text(node: object) -> str:
    """Return a syntax tree as a text that is the same under every Python.

    `ast.dump` is not, as each version adds fields that are empty here, or leaves them out. Runs
    from a cluster would then be of no use under another Python at home.
    """
    if isinstance(node, ast.Constant):
        return f"Constant({node.value!a})"
    if isinstance(node, ast.JoinedStr):  # Some versions put empty texts between its pieces.
        pieces = [one for one in node.values if _as_text(one) != "Constant('')"]
        return f"JoinedStr({_as_text(pieces)})"
    if isinstance(node, list):
        return ", ".join(map(_as_text, node))
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = ((name, _as_text(value)) for name, value in ast.iter_fields(node) if value is not None)
    return f"{type(node).__name__}({', '.join(f'{name}={text}' for name, text in fields if text)})"


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
