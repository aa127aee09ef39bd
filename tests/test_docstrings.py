"""Every public name explains itself, and its example runs."""

import doctest
import inspect
import pydoc
from pathlib import Path

import pytest

import popsweep
from pipeline import cli
from pipeline.config import keys
from pipeline.config.settings import Limits, Settings, Tune
from sim.api.studies import tables
from sim.parts.describing import fields_by_key

PUBLIC = {name: getattr(popsweep, name) for name in popsweep.__all__}


@pytest.mark.parametrize("name", PUBLIC)
def test_it_documents_its_parameters_and_has_an_example(name):
    text, thing = inspect.getdoc(PUBLIC[name]), PUBLIC[name]
    assert ">>> " in text
    listed = {one.strip("* ") for line in text.splitlines() for one in line.split(",")}
    if inspect.isfunction(thing):
        assert listed >= inspect.signature(thing).parameters.keys()
        assert "Returns" in listed or inspect.signature(thing).return_annotation is None
    for key, field in fields_by_key(thing).items():
        assert field.description and (key in listed or field.exclude), key


@pytest.mark.long
@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("analysis.stages.draw_all", lambda *_: [])
    names = {"popsweep": popsweep, "Path": Path, "__name__": "example"}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, "", 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_one_description_reaches_python_the_terminal_and_the_manual(capsys, repository):
    said = popsweep.Communicating.model_fields["noise"].description
    page = pydoc.render_doc(popsweep.Consensus, renderer=pydoc.plaintext)
    assert said in page and "model_dump" not in page
    with pytest.raises(SystemExit):
        cli.main(["sweep", "--help", "rule=logit"])
    shown = capsys.readouterr().out
    assert said in shown and "rule.temperature=10" in shown and "rule.scale" not in shown
    assert (repository / "docs/keys.md").read_text() == keys.as_markdown(), "Run `make docs`."
    assert (repository / "conf/keys.json").read_text() == keys.as_json(), "Run `make docs`."
    assert "|  |" not in keys.as_markdown()


def test_the_tables_of_support_are_those_of_the_declarations(repository):
    assert (repository / "docs/support.md").read_text() == tables.as_markdown(), "Run `make docs`."


def test_every_setting_is_described():
    assert all(one.description for kind in (Limits, Tune) for one in kind.model_fields.values())
    bare = {name for name, field in Settings.model_fields.items() if not field.description}
    assert bare == {"limits", "tune"}


def test_a_users_own_part_is_described_the_same_way():
    class Mine(popsweep.Smith):
        """My rule.

        Parameters
        ----------
        low, high : float
            The ends of
            the band.
        """

        low: float = 0
        high: float = 1

    assert Mine.model_fields["high"].description == "The ends of the band."
    assert Mine.model_fields["scale"].description.startswith("ϱ")
