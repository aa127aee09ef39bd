import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis import open_sweep
from tests.helpers import FORMAT_1

NAMES = ["</script><script>alert(1)</script>", "<a href=//x>b</a> %{y} &amp;", "Zoë <!--"]
PHONE = {"width": 390, "height": 844}


def address(name="sweep"):
    return Path(f"outputs/{name}/report.html").resolve().as_uri()


def labels(page):
    return page.locator("#cells tbody tr:visible summary").all_inner_texts()


def traces(page):
    return page.evaluate("chart.data.map(({name, x, y}) => ({name, x, y}))")


@pytest.mark.long
def test_sort_filter_and_draw(sweep, visit):
    sweep("estimator=perfect,gossip", "clock.gamma=0.5,0.9", "horizon=205", "seeds=3")
    stored, summary = open_sweep("outputs/sweep"), pd.read_csv("outputs/sweep/summary.csv")
    page, ranked = visit(address()), summary.sort_values("rank").label.tolist()
    assert f"The best cell is “{ranked[0]}”" in page.inner_text("#answer")
    assert labels(page) == ranked

    page.click("th button:text-is('switches per agent')")
    assert labels(page) == summary.sort_values("switches_per_agent_mean").label.tolist()
    page.click("th button:text-is('switches per agent')")
    assert labels(page) == summary.sort_values("switches_per_agent_mean").label.tolist()[::-1]
    page.select_option("select[name=estimator]", label="gossip")
    page.select_option("select[name='clock.gamma']", label="0.9")
    assert labels(page) == ["gossip, clock.gamma=0.9"]

    assert [trace["name"] for trace in traces(page)] == ["band", "band", *ranked[:2]]
    page.click("#clear")
    page.check("#cells tbody tr:visible input")
    page.select_option("#variable", "share: task 2")
    page.select_option("#seed", "2")
    (band, line), expected = traces(page), stored.x.sel(cell=3, strategy=2)
    assert line["x"] == expected.time.values.tolist()
    np.testing.assert_allclose(line["y"], expected.sel(seed=2), atol=1e-4)
    np.testing.assert_allclose(
        band["y"], [*expected.min("seed"), *expected.max("seed")[::-1]], atol=1e-4
    )
    assert page.inner_text("#chosen code") == stored.command.values[3]
    page.uncheck("#band")
    assert len(traces(page)) == 1

    drag(page, (0.4, 0.4), (0.6, 0.6))
    assert page.evaluate("chart.layout.xaxis.range") == pytest.approx([82, 123], abs=3)


@pytest.mark.long
def test_an_oscillation_keeps_its_envelope(sweep, visit):
    sweep("clock=constant", "horizon=9000", "record_every=1", "seeds=1")
    page, b = visit(address()), open_sweep("outputs/sweep").b[0, 0]
    line = traces(page)[-1]
    assert len(line["x"]) < len(b) / 3
    np.testing.assert_allclose(line["y"], b.sel(time=line["x"]), atol=0.01)
    kept = pd.Series(line["y"]).groupby(np.array(line["x"]) // 80).agg(["min", "max"])
    whole = b.to_series().groupby(b.time.values // 80).agg(["min", "max"])
    np.testing.assert_allclose(kept, whole, atol=0.01)
    assert "highest and the lowest" in page.inner_text("#left-out")

    assert page.evaluate("chart.data.at(-1).mode") == "markers"
    envelope = traces(page)[-2]
    half = len(envelope["x"]) // 2
    stretch = np.searchsorted(envelope["x"][:half:2], b.time, side="right") - 1
    lows, highs = (np.array(edge)[::2] for edge in (envelope["y"][:half], envelope["y"][::-1]))
    assert (lows[stretch] - 0.01 <= b).all() and (b <= highs[stretch] + 0.01).all()


@pytest.mark.long
def test_names_stay_text(sweep, visit, tmp_path):
    cases = "".join(f"  '{name}': [clock.tau={n + 1}]\n" for n, name in enumerate(NAMES))
    (tmp_path / "odd.yaml").write_text(f"cases:\n{cases}game: {{strategy_names: {NAMES}}}\n")
    sweep("experiment=odd.yaml", "name=<b>#1?")
    page = visit(Path("outputs/index.html").resolve().as_uri(), viewport=PHONE)
    page.click("a:text-is('<b>#1?')")
    page.wait_for_selector("#chosen li")
    assert sorted(labels(page)) == sorted(NAMES)
    for name, row in zip(labels(page), page.locator("#cells tbody input").all(), strict=True):
        page.click("#clear")
        row.check()
        page.select_option("#variable", f"share: {name}")
        page.evaluate("Plotly.Fx.hover(chart, [{curveNumber: 1, pointNumber: 2}])")
        assert page.text_content(".hovertext").endswith(name)
        assert page.text_content(".ytitle") == f"share: {name}"
    assert page.locator("#chart svg a").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.long
def test_without_javascript(sweep, visit):
    sweep("estimator=perfect,gossip")
    page = visit(address(), java_script_enabled=False)
    assert sorted(labels(page)) == ["gossip", "perfect"]
    page.click("summary:text-is('gossip')")
    assert "estimator=gossip" in page.inner_text("#cells code:visible")
    assert page.locator("select:visible, button:visible").count() == 0


@pytest.mark.long
def test_a_store_of_format_1(popsweep, visit):
    shutil.copytree(FORMAT_1, "outputs/sweep")
    popsweep("figures", "outputs")
    page, stored = visit(address()), open_sweep(FORMAT_1)
    line = traces(page)[-1]
    cell = stored.isel(cell=stored.label.values.tolist().index(line["name"]), seed=0)
    np.testing.assert_allclose(line["y"], cell.q.max("task").dropna("time"), atol=0.01)
    assert cell.overrides.item() in page.inner_text("#chosen")


@pytest.mark.long
def test_a_page_that_cannot_hold_everything_says_so(sweep, visit, monkeypatch):
    monkeypatch.setattr("analysis.report.series.MOST_POINTS_IN_ALL", 600)
    monkeypatch.setattr("analysis.report.page._MOST_RANKED", 4)
    sweep("clock.tau=1,2,3,4,5")
    page = visit(address())
    assert "best 4 of the 5 cells" in page.inner_text("#left-out")
    assert "Beyond the best 2 cells, there is only b" in page.inner_text("#left-out")
    page.check("#cells tbody tr:last-child input")
    assert len(traces(page)) == 6
    page.select_option("#variable", "rate")
    assert "no such line" in page.inner_text("#chosen li:last-child")


@pytest.mark.parametrize("graph", ["ring", "grid", "moving"])
@pytest.mark.long
def test_the_slider_shows_each_snapshot(sweep, visit, graph):
    sweep(f"graph={graph}", "snapshots=4", "estimator=gossip", "seeds=1")
    page, pictures = visit(address()), set()
    for frame, kept in enumerate(open_sweep("outputs/sweep").agent_strategy.values[0, 0]):
        page.fill("#snapshot", str(frame))
        assert page.inner_text("#tick") == f"tick {20 * frame}"
        assert f"task 3 ({(kept == 2).sum()})" in page.inner_text("#strategies")
        pictures.add(page.evaluate("crowd.toDataURL()"))
    assert len(pictures) > 2


@pytest.mark.long
def test_brushing_the_samples_filters_the_ranking(sweep, visit):
    ranges = "clock.gamma=interval(0.5,0.9)", "clock.tau=interval(1,2)"
    sweep(*ranges, "samples=8", "seeds=1", "trajectories=false")
    page, cells = visit(address()), pd.read_csv("outputs/sweep/summary.csv")
    assert page.inner_text("#brushed") == "8 of 8 cells"
    assert not page.is_visible("#chart")
    box = page.locator("#parallel").bounding_box()
    first_axis = box["x"] + 0.065 * box["width"]
    page.mouse.move(first_axis, box["y"] + 5)
    page.mouse.down()
    page.mouse.move(first_axis, box["y"] + box["height"] * 375 / 720)
    page.mouse.up()
    gamma = cells["clock.gamma"]
    assert set(labels(page)) == set(cells.label[gamma > (gamma.min() + gamma.max()) / 2])
    page.mouse.click(first_axis, box["y"] + 50)
    assert len(labels(page)) == 8
    slider = page.locator("[aria-label='clock.gamma to']")
    slider.press("Home")
    assert labels(page) == [cells.label[gamma.idxmin()]]
    assert slider.get_attribute("aria-valuetext") == f"{gamma.min():.3g}"


@pytest.mark.long
def test_a_thinned_band_is_that_of_the_seeds(sweep, visit, monkeypatch):
    monkeypatch.setattr("analysis.report.series._MOST_POINTS", 100)
    monkeypatch.setattr("analysis.report.series._FEWEST_POINTS", 100)
    sweep("horizon=600", "record_every=1", "seeds=3")
    page = visit(address())
    band, b = traces(page)[0], open_sweep("outputs/sweep").b[0]
    half = len(band["x"]) // 2
    assert half <= 100
    np.testing.assert_allclose(
        band["y"][:half], b.min("seed").sel(time=band["x"][:half]), atol=0.01
    )
    np.testing.assert_allclose(
        band["y"][half:], b.max("seed").sel(time=band["x"][half:]), atol=0.01
    )
    page.fill("#to", "100")
    page.press("#to", "Enter")
    bars = traces(page)[0]  # Close up, nothing is drawn between the samples that were kept.
    assert bars["x"][::3] == bars["x"][1::3] == band["x"][:half]
    assert bars["y"][::3] == band["y"][:half] and set(bars["y"][2::3]) == {None}


@pytest.mark.long
def test_the_address_holds_the_state(sweep, visit):
    sweep("estimator=perfect,gossip", "clock.gamma=0.5,0.9", "labels.gossip=Hearsay", "snapshots=3")
    page = visit(address(), home=address().rsplit("/", 2)[0])

    def seen():
        boxes = (
            "[...document.querySelectorAll('select, input')].map(one => [one.value, one.checked])"
        )
        view = "[chart.layout.xaxis.range, chart.layout.yaxis.title.text, tick.value]"
        return labels(page), traces(page), page.evaluate(boxes), page.evaluate(view)

    first = seen()
    page.select_option("select[name=estimator]", label="Hearsay")
    second = seen()
    page.click("th button:text-is('peak')")
    page.select_option("#variable", "rate")
    page.fill("#to", "30")
    page.press("#to", "Enter")
    page.press("#snapshot", "ArrowRight")
    last = seen()
    assert last[3] == [[0, 30], "rate", "tick 30"] and len(last[0]) == 2
    assert page.locator("#chart .legendtext").count() == 2
    page.click("text=All sweeps")
    assert "120 agents play the trash collection game" in page.inner_text("table")
    for move in page.go_back, page.reload:
        move()
        page.wait_for_timeout(300)
        assert seen() == last
    for steps, expected in (4, second), (1, first):
        page.evaluate(f"history.go(-{steps})")
        page.wait_for_timeout(500)
        assert seen() == expected


@pytest.mark.long
def test_everything_can_be_taken_away(shell, visit, tmp_path):
    shell("sweep", "agents=60", "horizon=40", "seeds=2", "clock.gamma=0.5,0.9")
    folder = tmp_path / "outputs/sweep"
    page = visit(
        (folder / "report.html").as_uri(), permissions=["clipboard-read", "clipboard-write"]
    )
    links = {link.get_attribute("href") for link in page.locator("a").all()}
    files = [*folder.glob("*.csv"), *folder.glob("*.tex"), *folder.glob("figures/*.pdf")]
    assert {str(file.relative_to(folder)) for file in files} | {"../index.html"} <= links
    assert {f"#{one.get_attribute('id')}" for one in page.locator("h2").all()} <= links
    page.locator("#chosen .copy").first.click()
    page.wait_for_selector(".copy:text-is('Copied')")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied == page.locator("#chosen code").first.inner_text()
    width = page.locator("figure img").first.bounding_box()["width"]
    page.locator("figure button").first.press("Enter")
    assert page.locator("#enlarged img").bounding_box()["width"] > width

    phone = visit((folder / "report.html").as_uri(), viewport=PHONE, is_mobile=True, has_touch=True)
    phone.locator("figure button").first.tap()
    assert phone.locator("#enlarged img").bounding_box()["width"] > 2 * PHONE["width"]
    phone.evaluate("enlarged.scrollLeft = 400")
    assert phone.evaluate("enlarged.scrollLeft") == 400
    phone.locator("#enlarged button").tap()
    assert not phone.is_visible("#enlarged")


def drag(page, corner, opposite):
    page.locator("#chart").scroll_into_view_if_needed()
    box = page.locator("#chart .nsewdrag").bounding_box()
    for (across, down), press in (corner, page.mouse.down), (opposite, page.mouse.up):
        page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=4)
        press()


@pytest.mark.long
def test_a_dragged_zoom_keeps_its_height(sweep, visit):
    sweep("horizon=600")
    page = visit(address())

    def ranges():
        page.wait_for_timeout(300)
        return page.evaluate("[...chart.layout.xaxis.range, ...chart.layout.yaxis.range]")

    whole = ranges()
    drag(page, (0.3, 0.3), (0.6, 0.6))
    zoomed = ranges()
    assert zoomed[3] - zoomed[2] == pytest.approx(0.3 * (whole[3] - whole[2]), rel=0.1)
    page.reload()
    assert ranges() == pytest.approx(zoomed)
    page.select_option("#variable", "rate")
    assert ranges()[3] < 2
    page.go_back()
    assert ranges() == pytest.approx(zoomed)
    page.click("#whole")
    assert ranges() == pytest.approx(whole)


@pytest.mark.long
def test_copy_works_straight_after_typing(sweep, visit):
    sweep()
    page = visit(address(), permissions=["clipboard-read", "clipboard-write"])
    page.fill("#to", "30")
    page.click("#chosen .copy")
    page.wait_for_selector(".copy:text-is('Copied')", timeout=20_000)
    assert page.evaluate("navigator.clipboard.readText()") == page.inner_text("#chosen code")


@pytest.mark.long
def test_a_scene_of_a_city_counts_its_busiest_routes_and_the_rest(sweep, visit):
    sweep("game=grid_city", "agents=3000", "estimator=perfect", "snapshots=2", "seeds=1")
    stored, page = open_sweep("outputs/sweep"), visit(address())
    names = stored.strategy_name.values
    played = pd.Series(names[stored.agent_strategy.values[0, 0, 0]]).value_counts()
    texts = page.locator("#strategies span").all_inner_texts()
    *routes, (rest, others) = (text[:-1].split(" (") for text in texts)
    assert len(names) > 250 and rest == f"{len(names) - 9} other strategies"
    assert all(int(count) == played.get(name, 0) > 10 for name, count in routes)
    assert sum(int(count) for _, count in routes) + int(others) == 3000
    colours = "[...strategies.children].map(one => one.style.borderColor)"
    assert len(set(page.evaluate(colours))) == 10


@pytest.mark.long
def test_each_population_has_lines_of_its_own(sweep, visit):
    sweep("game=owner_intruder", "estimator=perfect")
    page, x = visit(address()), open_sweep("outputs/sweep").x[0, 0]
    for place, name in (0, "owners: fight"), (2, "intruders: fight"):
        page.select_option("#variable", f"share: {name}")
        np.testing.assert_allclose(traces(page)[-1]["y"], x[:, place], atol=1e-4)


@pytest.mark.long
def test_cells_with_seeds_of_their_own_are_drawn_together(sweep, popsweep, visit):
    sweep("name=a", "clock.gamma=0.5", "seeds=70")
    sweep("name=b", "clock.gamma=0.9", "first_seed=100")
    popsweep("merge", "outputs/a", "outputs/b", "--into", "outputs/sweep")
    lines = {line["name"]: line["y"] for line in traces(visit(address()))[2:]}
    b = open_sweep("outputs/sweep").b
    np.testing.assert_allclose(lines["clock.gamma=0.5"], b[0].sel(seed=0), atol=0.01)
    np.testing.assert_allclose(lines["clock.gamma=0.9 (seed 100)"], b[1].sel(seed=100), atol=0.01)
