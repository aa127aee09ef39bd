"""What every part of a model has in common."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from sim.compiler.arrays import Vector
from sim.errors import ModelError, describe_invalid

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]


class Checked(BaseModel):
    """An immutable record whose fields are checked against their annotations."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    _key_prefix: ClassVar[str] = ""
    """What stands before a field's name in a config, and so in messages."""

    def __init__(self, /, **given: Any) -> None:
        try:
            super().__init__(**given)
        except ValidationError as error:
            message = describe_invalid(error, type(self), given, self._key_prefix)
            raise ModelError(message) from None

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
        return value.tolist() if isinstance(value, np.ndarray) else value


class Part(Checked):
    """A game, rule, graph, leader choice, estimator or clock."""

    def __hash__(self) -> int:
        """Parts key caches, and a user's may have lists for fields."""
        return hash(repr(self))

    def parameters(self) -> Sequence[Any]:
        """The numbers that this part's kernels receive as `params`."""
        return ()

    def packed_parameters(self) -> Vector:
        return np.array(self.parameters(), dtype=np.float64)
