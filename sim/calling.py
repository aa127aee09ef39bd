"""What the public functions share: from a model and keywords to a plan, and notes on the way."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from sim.dataset import as_dataset
from sim.errors import ModelError, say_once
from sim.fingerprint.digests import fingerprint
from sim.model import Model, model_parts
from sim.part import Checked
from sim.plan import Plan
from sim.plan.checks import check_plan
from sim.plan.notes import notes_on
from sim.remarks import rescaling
from sim.variables import variables_of

if TYPE_CHECKING:
    import xarray

_last_checked: dict[str, tuple[Plan, list[str]]] = {}
"""The plan and the notes of the model that was last run, by the fingerprint of its parts."""


class Seeded(Checked):
    """The arguments of a function beside its model."""

    seed: Annotated[int, Field(ge=0)]


def model_from(model: Model | None, changes: Mapping[str, Any], **defaults: Any) -> Model:
    """The model with the keywords' changes. Without a model, they change `defaults`."""
    if model is None:
        unset = {name: part for name, part in defaults.items() if changes.get(name) is None}
        return Model(**{**changes, **unset})
    if not isinstance(model, Model):
        raise ModelError(
            f"The first argument must be a popsweep.Model, and is a {type(model).__name__}. "
            "Give parts by keyword, as in game=..."
        )
    return model.replace(**changes) if changes else model


def checked(plan: Plan, on_strength: bool = True) -> Plan:
    """The plan, once it has passed its checks and its notes have been said."""
    say_notes(_check(plan, on_strength))
    return plan


def checked_plan(model: Model) -> Plan:
    """The model's plan, which is resolved and checked only once in a loop over seeds."""
    key = fingerprint(*model_parts(model, only_given=True))
    if key not in _last_checked or not _is_given_alike(_last_checked[key][0].given, model):
        plan = Plan(model)
        notes = _check(plan, on_strength=True)
        _last_checked.clear()
        _last_checked[key] = plan, notes
    plan, notes = _last_checked[key]
    say_notes(notes)
    return plan


def _is_given_alike(earlier: Model, model: Model) -> bool:
    """Whether both were given equal numbers, and otherwise the very same objects.

    A part that is merely equal will not do, since the earlier one may have been changed since.
    """
    if earlier.model_fields_set != model.model_fields_set:
        return False
    pairs = ((getattr(earlier, name), getattr(model, name)) for name in model.model_fields_set)
    return all(old is new or (type(new) in (int, float) and old == new) for old, new in pairs)


def _check(plan: Plan, on_strength: bool) -> list[str]:
    check_plan(plan)
    variables_of(plan)
    notes = notes_on(plan, on_strength)
    is_unasked = "estimator" not in plan.model.model_fields_set
    if is_unasked and plan.estimator.communicates and plan.game.is_static:
        notes.append(
            "no estimator was given, so agents act on payoffs that reach them late, by the "
            "paper's consensus. estimator=Perfect() gives them the true payoffs."
        )
    return notes


def say_notes(notes: Iterable[str]) -> None:
    """Print each once in this process."""
    for note in notes:
        say_once(f"Note: {note}")


def notes_of(values: Mapping[str, Any], plan: Plan) -> list[str]:
    """What a result shows about its model."""
    notes = list(values.get("notes", ()))
    if values.get("rescaled"):
        notes.append(rescaling(plan))
    return notes


def remark_on(values: Mapping[str, Any], plan: Plan, *earlier: str) -> str:
    """Say the result's notes, after any earlier ones, and return them all as one text."""
    notes = [note for note in [*earlier, *notes_of(values, plan)] if note]
    say_notes(notes)
    return " ".join(notes)


def result_of(values: Mapping[str, Any], plan: Plan, seed: int) -> "xarray.Dataset":
    """A run's dataset. What it shows about the model is said on the way."""
    if plan.estimator.needs_leaders and values.get("unreached"):
        say_once("Note: some agents never heard from a leader. The run counts them in `unreached`.")
    if values.get("cut_off", 0) > 0:
        say_once(
            "Note: the faults cut agents off from every leader. The run counts them in `cut_off`."
        )
    result = as_dataset(values, plan)
    result.attrs |= {"seed": seed, "notes": remark_on(values, plan)}
    return result
