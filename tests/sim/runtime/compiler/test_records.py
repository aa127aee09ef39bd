import inspect

import numpy as np
import pytest

import sim  # noqa: F401  (it defines the records)
from sim.runtime.compiler.arrays import Vector
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.compiler.records import Record, layout_of, virtual


class Tally(Record):
    total: float = 0.0
    calls: int = 0
    terms: Vector

    @virtual
    def weigh(self, term: float) -> float:
        return term


class Squares(Tally):
    offset: float

    def weigh(self, term: float) -> float:
        return (term - self.offset) ** 2


@compiled_in_place
def add_up(tally: Tally) -> None:
    tally.calls += 1
    for term in tally.terms:
        tally.total += tally.weigh(term)


def test_one_compiled_caller_serves_every_subclass_and_python_sees_its_writes():
    terms = np.array([1.0, 2, 4])
    plain, squares = Tally(terms=terms), Squares(terms=terms, offset=1)
    add_up(plain)
    add_up(squares)
    squares.terms, squares.offset = np.array([5.0]), 2
    add_up(squares)
    assert (plain.total, plain.calls, squares.total, squares.calls) == (7, 1, 19, 2)


def test_a_namesake_in_another_module_has_its_own_fields():
    def weigh(self, term: float) -> float:
        return term * self.factor

    members = {"__module__": "other", "__annotations__": {"factor": float}, "weigh": weigh}
    Squares(terms=np.ones(1), offset=0)
    add_up(namesake := type("Squares", (Tally,), members)(terms=np.ones(2), factor=3))
    assert namesake.total == 6


@pytest.mark.parametrize("terms", [np.arange(3), np.zeros((2, 2)), np.zeros(6)[::2]])
def test_an_array_that_compiled_code_would_misread_is_refused(terms):
    with pytest.raises(TypeError, match="is no"):
        Tally(terms=terms)


def test_a_methods_name_is_no_fields_and_keeps_its_arity():
    kinds, arities = Record.__subclasses__(), {}
    for kind in kinds:
        kinds += kind.__subclasses__()
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            arities.setdefault(name, set()).add(len(inspect.signature(method).parameters))
    assert [name for name, counts in arities.items() if len(counts) > 1] == []
    assert {name for kind in kinds for name in layout_of(kind)[0]} & arities.keys() == set()


class Shape(Record):
    size: float = 0.0

    @virtual
    def area(self, side: float) -> float:
        raise NotImplementedError


class Unfinished(Shape):
    pass


class Square(Shape):
    def area(self, side: float) -> float:
        if side < 0:
            raise NotImplementedError
        return side * side


@compiled_in_place
def measure_shape(shape: Shape) -> None:
    shape.size = shape.area(3.0)


def test_a_record_with_an_empty_method_slot_is_refused_when_it_is_built():
    for kind in Shape, Unfinished:
        with pytest.raises(TypeError, match=f"{kind.__name__} must define area"):
            kind()
    measure_shape(square := Square())
    assert square.size == 9
