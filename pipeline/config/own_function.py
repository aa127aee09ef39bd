"""One function of an author's: how it is called, told from others, and blamed when it fails."""

import dis
import inspect
import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from analysis.functions import GOAL, ROLE
from sim.runtime.fingerprint.digests import code_digest, fingerprint

if TYPE_CHECKING:
    import xarray

FAILURES = (Exception, SystemExit)
"""What an author's code may raise without ending the command. Ctrl-C is not among them."""
_LONGEST_REASON = 400


class Failure(NamedTuple):
    """Why a function gave no result, and at which line of its file."""

    line: int
    reason: str


class Reading(NamedTuple):
    """A metric's value for one run. It is NaN after a failure."""

    value: float
    failure: Failure | None = None


@dataclass(frozen=True)
class OwnFunction:
    """A function that is marked as a metric, a figure or a table."""

    function: Callable[..., Any]
    source: Path | None
    """The file that the user named, or None if they gave the function itself."""

    @property
    def name(self) -> str:
        """Return the name of the metric, or of the files."""
        return self.function.__name__

    @property
    def role(self) -> Any:
        """Return "metric", "figure" or "table"."""
        return getattr(self.function, ROLE)

    @property
    def goal(self) -> Any:
        """Return whether a metric is to be minimised or maximised."""
        return getattr(self.function, GOAL, "minimise")

    @property
    def about(self) -> str:
        """Return its docstring on one line. Of a metric's, that is the first paragraph."""
        text = inspect.getdoc(self.function) or ""
        if self.role == "metric":
            text = text.partition("\n\n")[0]
        return " ".join(text.split()).encode(errors="replace").decode()

    def fingerprint(self) -> str:
        """Return the key under which its values may be reused."""
        return fingerprint(_without_words(self.function))

    def code_digest(self) -> str:
        """Return a digest that tells it from other functions, and is no key."""
        return code_digest(_without_words(self.function))

    def measure(self, run: "xarray.Dataset") -> Reading:
        """Call the metric on a run."""
        try:
            returned = self.function(run)
            objection = _objection_to(returned)
        except FAILURES as error:
            return Reading(math.nan, self.failure_from(error))
        return Reading(math.nan, self.failure(objection)) if objection else Reading(float(returned))

    def failure(self, reason: str) -> Failure:
        """Return a failure that belongs to the function as a whole, and so to its first line."""
        return Failure(inspect.unwrap(self.function).__code__.co_firstlineno, reason)

    def failure_from(self, error: BaseException) -> Failure:
        """Return the failure at the last line of the function's file that the error passed."""
        file = inspect.unwrap(self.function).__code__.co_filename
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == file and frame.lineno]
        reason = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_REASON]
        return Failure(lines[-1], reason) if lines else self.failure(reason)

    def blame(self, failure: Failure, where: str = "") -> str:
        """Return the message for a failure. `where` names the run, if it was in one."""
        file = Path(inspect.unwrap(self.function).__code__.co_filename)
        if file.is_relative_to(Path.cwd()):
            file = file.relative_to(Path.cwd())
        what = f"the {self.role} {self.name} failed {where}".strip()
        return f"{file}, line {failure.line}: {what}: {failure.reason.rstrip('.')}."


def _objection_to(returned: Any) -> str:
    """Return why it is no value of a metric, or "" if it is one."""
    wanted = "and must return one number, or NaN if the run has none"
    if returned is None:
        return f"it returned nothing, {wanted}"
    if isinstance(returned, dict) or hasattr(returned, "data_vars"):
        return f"it returned a {type(returned).__name__}, {wanted}"
    array = np.asarray(returned)
    if array.ndim:
        along = f"along {', '.join(returned.dims)}" if hasattr(returned, "dims") else "in all"
        return f"it returned an array of {array.size:,} {along}, {wanted}"
    if array.dtype.kind not in "biuf":
        return f"it returned a {type(array.item()).__name__}, {wanted}"
    if np.isinf(array):
        return f"it returned {array}, which has no mean. Return NaN if the run has no value"
    return ""


def _without_words(function: Any) -> FunctionType:
    """Return a copy without its goal and its docstring, on which no value depends."""
    code = function.__code__
    # The docstring is the first constant. The body may use the same text, however unlikely.
    is_used = any(op.opcode in dis.hasconst and op.arg == 0 for op in dis.get_instructions(code))
    if code.co_consts and isinstance(code.co_consts[0], str) and not is_used:
        code = code.replace(co_consts=("", *code.co_consts[1:]))
    copy = FunctionType(
        code, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    vars(copy).update({k: one for k, one in vars(function).items() if k not in (GOAL, ROLE)})
    return copy
