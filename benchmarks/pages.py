"""The report and the explorer, in a browser."""

import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

from benchmarks.commands import MANY_CELLS
from benchmarks.measure import Row, popsweep, side_by_side

_TIME_A_CHANGE = """async (value) => {
  const box = document.getElementById("clock.gamma"), began = performance.now();
  box.value = value;
  box.dispatchEvent(new Event("change"));
  while (!document.getElementById("command").textContent.includes(`=${value} `))
    await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  return (performance.now() - began) / 1000;
}"""


def pages() -> Iterator[Row]:
    """Time the opening of a large report."""
    chromium = shutil.which("chromium")
    if chromium:
        with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
            page = playwright.chromium.launch(executable_path=chromium).new_page()
            page.set_default_timeout(120_000)
            yield _explorer(page)
            popsweep("sweep", *MANY_CELLS, "clock.tau=range(1,201)", folder=Path(folder))
            report = Path(folder, "outputs/sweep/report.html")
            (seconds,) = side_by_side(lambda _: page.goto(report.as_uri()), rounds=3)
            measured = f"{seconds:.1f} s, {report.stat().st_size / 1e6:.1f} MB"
            yield Row("Opening the report of 2,000 cells", measured, "seconds", seconds < 10)


def _explorer(page: Any) -> Row:
    command = [sys.executable, "-m", "pipeline", "explore", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(next(iter(server.stdout or ())).split()[2])
            page.wait_for_selector("#limit:has-text('period')")
            times = [page.evaluate(_TIME_A_CHANGE, f"0.9{digit}1") for digit in range(9)]
        finally:
            server.terminate()
    seconds = statistics.median(times)
    work = "The explorer on the paper's set-up, from a change to the redrawn page"
    return Row(work, f"{seconds:.2f} s", "about 0.5 s", seconds <= 0.625)
