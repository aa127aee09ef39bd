"""Which names lead outside the process, to files, the time or the machine.

No fingerprint can cover what code finds there.
"""

import re
import sys

_SELF_CONTAINED = """
    abc array bisect builtins cmath collections contextlib copy copyreg csv dataclasses
    datetime decimal enum fractions functools future graphlib hashlib heapq itertools json
    logging math numbers operator pathlib pprint random re statistics string struct textwrap types
    typing unicodedata warnings weakref
"""
"""Python's own modules that work on their arguments alone, but for the names below."""
_WAYS_OUT = re.compile(
    r"open(_\w+)?|read_\w+|load(txt|mat|_\w+)?|genfromtxt|from(file|regex)|mmread|memmap"
    r"|DataSource|Excel\w+|HDFStore|FortranFile|netcdf_file|readsav|hb_read"
    r"|r?glob|iterdir|exists|is_(file|dir)|stat|input|now|utcnow|today"
    r"|__import__|eval|exec|globals"
)
_OF_FILES = re.compile(r"(numpy\.lib\._?(npyio|format|datasource)|pandas\.io|scipy\.io)")


def looks_outside(name: str) -> bool:
    """Return whether a global or an attribute of this name may lead outside."""
    return bool(_WAYS_OUT.fullmatch(name))


def may_look_outside(dotted_name: str) -> bool:
    """Return whether this member of Python or of a dependency may lead outside."""
    package = dotted_name.partition(".")[0]
    own_name = dotted_name.rpartition(".")[2]
    if package in sys.stdlib_module_names and package.strip("_") not in _SELF_CONTAINED.split():
        return True
    return looks_outside(own_name) or bool(_OF_FILES.match(dotted_name))
