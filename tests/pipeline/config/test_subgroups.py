"""A population's own rule and a kind's own rule are set in the same ways."""

import pytest

from pipeline.config.request import Request
from pipeline.config.restate import Restater
from pipeline.config.subgroups import rule_in
from pipeline.errors import UserError

SLOTS = {"rules.2": [], "kinds.odd.rule": ["kinds.odd.fraction=0.2"]}


def cells_of(*overrides):
    return Request(["game=bimatrix", *overrides]).grid().cells


@pytest.mark.parametrize("slot", SLOTS)
def test_a_slot_takes_options_with_their_keys_and_is_restated(slot):
    request = Request(["game=bimatrix", *SLOTS[slot], f"{slot}=logit,bnn", f"{slot}.mutation=0.1"])
    logit, bnn = request.grid().cells
    assert rule_in(logit.plan.model, slot).temperature == 0.1  # As the game suggests.
    assert rule_in(bnn.plan.model, slot).mutation == 0.1
    (again,) = Request(Restater(request).model_overrides(bnn)).grid().cells
    assert again.key == bnn.key


@pytest.mark.parametrize("slot", SLOTS)
def test_null_empties_a_slot_and_a_mistake_names_it(slot):
    (emptied,), (plain,) = cells_of(*SLOTS[slot], f"{slot}=null"), cells_of(*SLOTS[slot])
    assert emptied.key == plain.key
    with pytest.raises(UserError, match=f"In {slot}: rule.scale=-1"):
        cells_of(*SLOTS[slot], f"{slot}=smith", f"{slot}.scale=-1")


def test_a_whole_table_can_be_given_at_once():
    (whole,) = cells_of("rules={2:logit}", "kinds={odd:{fraction:0.2,rule:bnn}}")
    (by_key,) = cells_of("rules.2=logit", "kinds.odd.fraction=0.2", "kinds.odd.rule=bnn")
    assert whole.key == by_key.key
