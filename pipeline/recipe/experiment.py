"""Say a whole sweep as one experiment file, with the command line's overrides worked in."""

import re
from collections.abc import Mapping
from typing import Any

from omegaconf import OmegaConf

from pipeline.config import builder, overrides
from pipeline.config.request import Request
from pipeline.config.subgroups import is_rule_slot
from pipeline.errors import UserError
from sim.plan.model import Model

_OUTSIDE = re.compile(r"\$\{\s*(oc\.env|now|hydra):")
"""These interpolations would give something else on another day or machine."""
_SAID_OTHERWISE = ("output", "analysis", "cases", "pinned", "listed_seeds")


class Portable:
    """Rewrites the values of a config so that they hold wherever the recipe is."""

    def __init__(self, request: Request, copies: Mapping[str, str]) -> None:
        self._composer = request.composer
        self._copies = copies
        """The name of the copy, for each path that does not lead to it as it is written."""
        self.unmet = set(copies)
        """Those of the paths that have not been found in any value."""
        self.unsettled: list[str] = []
        """The values that still depend on the environment."""

    def value(self, value: Any) -> Any:
        """Return a value or a whole node, with copies for paths and the environment written out."""
        if isinstance(value, dict):
            return {key: self.value(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(self.value, value))
        if isinstance(value, str) and _OUTSIDE.search(value):
            try:
                value = self._composer.resolve({"it": value}, self._composer.hydra_node([]))["it"]
            except UserError:  # It refers to other keys as well.
                self.unsettled.append(value)
        if isinstance(value, str) and value in self._copies:
            self.unmet.discard(value)
            return self._copies[value]
        return value

    def override(self, text: str) -> str:
        """Return an override likewise. One that needs no change stays as it was written."""
        if not (self._copies or _OUTSIDE.search(text)) or overrides.parse(text).is_interval_sweep():
            return text
        choices = overrides.choices(text, self._composer.options)
        values = [overrides.parse(choice).value() for choice in choices]
        changed = self.value(values)
        if changed == values:
            return text
        return f"{text.partition('=')[0]}={','.join(map(overrides.as_text, changed))}"


def as_experiment(request: Request, portable: Portable, table: str | None) -> dict[str, Any]:
    """Return the experiment. `table` is the copy of the file that the cases came from, if any."""
    composer = request.composer
    chosen = composer.compose([], ["rules"]).choices
    experiment: dict[str, Any] = {
        "defaults": [{f"override /{group}": chosen[group]} for group in builder.GROUPS]
    }
    experiment |= escaped(portable.value(_changed_settings(request)))
    in_file = composer.experiment_keys()
    of_the_model = {key: value for key, value in in_file.items() if key in Model.model_fields}
    experiment |= portable.value(of_the_model)

    cases = {name: [*map(portable.override, own)] for name, own in request.settings.cases.items()}
    if cases:
        is_as_in_table = table and cases == request.settings.cases
        experiment["cases"] = escaped(table if is_as_in_table else cases)
    pinned = _keys_that_win(request)
    if pinned:
        experiment["pinned"] = pinned
    pieces = (portable.override(text).partition("=") for text in request.model_overrides)
    params = {key: value if equals else "null" for key, equals, value in pieces}
    if params:
        experiment["hydra"] = {"sweeper": {"params": params}}
    return experiment


def as_yaml(node: Mapping[str, Any]) -> str:
    """Return a config as the text of its file."""
    return OmegaConf.to_yaml(OmegaConf.create(dict(node)))


def _changed_settings(request: Request) -> dict[str, Any]:
    """Return the name, the seeds, and the other settings that differ from their defaults."""
    settings = request.settings
    usual = request.composer.usual_settings()
    changed: dict[str, Any] = {"name": settings.name, "seeds": settings.seeds}
    for key, value in settings.model_dump(mode="json", exclude={*_SAID_OTHERWISE}).items():
        if key in ("limits", "tune"):
            value = {name: one for name, one in value.items() if one != usual[key][name]}
            if value:
                changed[key] = value
        elif value != usual[key]:
            changed[key] = value
    if settings.listed_seeds:
        changed["seeds"] = list(settings.listed_seeds)
        changed.pop("first_seed", None)
    return changed


def _keys_that_win(request: Request) -> list[str]:
    """Return the keys of the command line that win over a case's, or over another override."""
    keys = list(map(overrides.key_of, request.model_overrides))
    of_cases = {overrides.key_of(text) for own in request.settings.cases.values() for text in own}

    def meets_another(key: str) -> bool:
        others = {*keys, *of_cases}
        return key in of_cases or any(
            _is_within(key, one) or _is_within(one, key) for one in others
        )

    return [key for key in keys if key in request.from_command_line and meets_another(key)]


def _is_within(inner: str, outer: str) -> bool:
    """Return whether one key is an entry of the value that the other sets."""
    chooses_an_option = outer in builder.GROUPS or is_rule_slot(outer)
    return inner.startswith(f"{outer}.") and not chooses_an_option


def escaped(value: Any) -> Any:
    """Return a value that is already resolved, in such a form that it is not resolved again."""
    if isinstance(value, dict):
        return {key: escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(escaped, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value
