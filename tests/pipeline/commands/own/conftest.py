import textwrap
from pathlib import Path

import pytest

ISE = '''
@popsweep.metric
def ise(run):
    """Integrated squared error of the shares."""
    return ((run.x - run.x_star) ** 2).sum("strategy").integrate("time")
'''


@pytest.fixture
def write(popsweep):
    """Write an analysis file, and return its key. The first piece starts on line 3."""

    def run(*pieces, name="mine.py", with_ise=True):
        texts = [*map(textwrap.dedent, pieces), *([ISE] if with_ise else [])]
        Path(name).write_text("import popsweep\n" + "".join(texts))
        return f"analysis={name}"

    return run


@pytest.fixture
def ise():
    import popsweep

    names = {"popsweep": popsweep}
    exec(ISE, names)
    return names["ise"]
