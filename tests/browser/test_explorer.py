import shlex
import shutil
import signal

import pytest

from analysis import open_sweep
from tests.helpers import PATIENCE, address_of

SMALL = ["agents=150", "horizon=300"]


def enter(page, key, value):
    page.fill(f"[id='{key}']", value)
    page.press(f"[id='{key}']", "Enter")


def showing(page, text):
    page.wait_for_selector(f"#results:not(.stale) ~ #command:has-text('{text}')")


def cost(page, column=1):
    return float(page.locator("#metric-cost td").nth(column).inner_text())


@pytest.mark.long
def test_move_pin_and_take_the_command(start, visit, popsweep):
    process = start("explore", "--no-browser", *SMALL, "graph=ring", "limits.ticks=1e8")
    page = visit(address_of(process))
    showing(page, "graph=ring")
    first = cost(page)
    assert page.evaluate("network.data[1].marker.color.filter(lag => lag === 0).length") == 15

    page.click("#pin")
    page.locator("[aria-label='clock.gamma']").fill("100")
    showing(page, "clock.gamma=0.5 ")
    assert cost(page, 2) == first != cost(page)
    assert page.evaluate("chart.data.filter(one => one.line.dash === 'dot').length") == 7
    popsweep(*shlex.split(page.inner_text("#command"))[1:])
    stored = open_sweep("outputs/explored")
    assert cost(page) == pytest.approx(stored.cost.item(), rel=1e-3)
    assert page.evaluate("chart.data[7].y") == stored.q[0, 0, :, 0].values.tolist()

    enter(page, "clock.gamma", "2")
    page.wait_for_selector("#message:has-text('clock.gamma=2: should be less than 1')")
    page.select_option("#clock", "constant")
    showing(page, "clock=constant")
    assert page.inner_text("#message") == ""
    assert page.locator("[id='clock.gamma']").count() == 0

    enter(page, "record_every", "100000")
    enter(page, "horizon", "200000000")
    page.wait_for_selector("#message:has-text('beyond limits.ticks=100000000')")
    enter(page, "horizon", "100000000")  # Most of an hour.
    page.wait_for_selector("#status:has-text('may compile')")
    enter(page, "horizon", "77")
    showing(page, "horizon=77 ")

    page.close()
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0


@pytest.mark.long
def test_plug_ins_names_and_the_stability_limit(start, visit, tmp_path, repository):
    shutil.copytree(repository / "docs/example", tmp_path / "mine")
    process = start("explore", "--no-browser", "--config-dir", "mine", "horizon=300")
    page = visit(address_of(process))
    page.wait_for_selector("#limit:has-text('0.033')")
    assert page.evaluate("chart.data.at(-1).y[0]") == pytest.approx(0.033, abs=1e-3)

    page.select_option("#game", "fishery")
    enter(page, "game.wage", "0.25")
    showing(page, "game=fishery game.wage=0.25")
    page.wait_for_selector("#limit:has-text('not known')")
    name = "<a href=//x>b</a> %{y}"
    enter(page, "game.state_names", f"['{name}']")
    showing(page, "state_names")
    assert name in page.locator("#chart svg text").all_text_contents()
    assert page.locator("#chart svg a").count() == 0

    page.select_option("#game", "owner_intruder")
    page.select_option("[id='rules.2']", "logit")
    enter(page, "rules.2.temperature", "0.3")
    showing(page, "rules.2=logit rules.2.temperature=0.3")
