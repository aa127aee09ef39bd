"""What every part of a model has in common."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from sim.parts.describing import describe_fields, with_inherited_fields
from sim.parts.inheritance import lapse_claims
from sim.runtime.compiler.arrays import Vector
from sim.runtime.errors import ModelError, describe_invalid
from sim.runtime.fingerprint.sources import is_ours
from sim.runtime.locking import cached_property, my_turn

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FRACTION = re.compile(rf"\s*([-+]?{_UNSIGNED})\s*/\s*({_UNSIGNED})\s*")


def read_fraction(value: Any) -> Any:
    """Turn text such as "1/3" into a number, also within lists. Anything else stays as it is."""
    if type(value) in (list, tuple):
        return type(value)(map(read_fraction, value))
    if type(value) is dict:
        return {key: read_fraction(item) for key, item in value.items()}
    parts = _FRACTION.fullmatch(value) if isinstance(value, str) else None
    if parts and float(parts[2]):
        return float(parts[1]) / float(parts[2])
    return value


def _takes_numbers(annotation: Any) -> bool:
    """Return whether a field takes numbers, and no free text that could hold a slash."""
    inner = get_args(annotation)[get_origin(annotation) is dict :]
    return annotation in (int, float) or (str not in inner and any(map(_takes_numbers, inner)))


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Plain(ModelMetaclass):
    """Keeps Pydantic's many members, and private ones, out of `help` and of completion."""

    def __dir__(cls) -> list[str]:
        return [
            name for name in super().__dir__() if name[0] != "_" and name not in vars(BaseModel)
        ]


class Checked(BaseModel, metaclass=_Plain):
    """An immutable record whose fields are checked against their annotations."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        ignored_types=(cached_property,),
    )

    _key_prefix: ClassVar[str] = ""
    """What stands before a field's name in a config, and so in messages."""

    def __init__(self, /, **given: Any) -> None:
        try:
            with my_turn():  # Pydantic builds a class's validator on first use, and not safely.
                super().__init__(**given)
        except ValidationError as error:
            message = describe_invalid(error, type(self), given, self._key_prefix)
            raise ModelError(message) from None

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        describe_fields(cls)
        if cls.__doc__ and is_ours(cls):
            cls.__doc__ = with_inherited_fields(cls)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in type(self).model_fields:
            raise ModelError(
                f"{self._key_prefix}{name} is fixed. Make a new {type(self).__name__}."
            )
        super().__setattr__(name, value)

    @field_validator("*", mode="before")
    @classmethod
    def _plain_value(cls, value: Any, info: ValidationInfo) -> Any:
        field = cls.model_fields[info.field_name or ""]
        if isinstance(value, bool) and field.annotation in (int, float):
            raise ValueError("should be a number")
        value = value.tolist() if isinstance(value, np.ndarray) else value
        may_hold_text = isinstance(value, str | list | tuple | dict)
        return read_fraction(value) if may_hold_text and _takes_numbers(field.annotation) else value


class Part(Checked):
    """One choice in a model: a game, a rule, a graph, an estimator, a clock or the like."""

    _kernels: ClassVar[tuple[str, ...]] = ()
    """The members that say what a part of this kind does."""
    _claims: ClassVar[tuple[str, ...]] = ()
    """The members that hold only for the kernels beside which they were written."""

    _cheap_methods: ClassVar[tuple[str, ...]] = ("parameters",)
    """Those whose output is part of the fingerprint."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        lapse_claims(cls)

    def __hash__(self) -> int:
        """Hash the part's repr, since a user's part may have lists for fields."""
        return hash(repr(self))

    def _contents(self) -> Iterable[Any]:
        """Return what makes this part what it is, beside its class.

        Its fingerprint covers these.
        """
        return *(value for _, value in self), self.__pydantic_private__

    def parameters(self) -> Sequence[Any]:
        """Return the numbers that this part's kernels receive as `params`."""
        return ()

    def packed_parameters(self) -> Vector:
        """Return the parameters as one vector.

        Lists and matrices among the parameters are laid end to end, row by row.
        """
        return np.concatenate([[], *map(np.ravel, self.parameters())], dtype=np.float64)


def refuse_settings(value: Any) -> Any:
    """Refuse a dict in a field that takes a part.

    From a dict, Pydantic would try to make the abstract base.
    """
    parts = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(part, dict) for part in parts):
        raise ValueError("should be a part, and not a dict of its settings")
    return value
