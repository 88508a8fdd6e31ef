"""In headless Chromium, the 3D view draws the part and answers the pointer, and the plots can be read off.

Usage: check_view.py CUTWAVE [FOLDER FOR SCREENSHOTS]
"""

import json
import math
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
SOFTWARE_WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
MOST_BYTES = 15e6

# The share of the canvas that is not white.
COVERED = """() => {
  const copy = document.createElement("canvas").getContext("2d");
  copy.drawImage(document.getElementById("view"), 0, 0, 100, 100);
  return copy.getImageData(0, 0, 100, 100).data.filter((value, i) => i % 4 == 0 && value < 250).length / 1e4;
}"""


@contextmanager
def opened(folder: Path, options: list[str]) -> Iterator[Page]:
    """A folder's report, which must log no error and ask for no other file."""
    report = folder / "report.html"
    assert report.stat().st_size < MOST_BYTES
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET + options)
        page = browser.new_page(viewport={"width": 1000, "height": 1300})
        page.set_default_timeout(120_000)
        faults: list[str] = []
        page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: None if request.url == report.as_uri() else faults.append(request.url[:99]))
        page.goto(report.as_uri())
        yield page
        browser.close()
    assert not faults, faults


def picture(page: Page) -> str:
    return str(page.evaluate("document.getElementById('view').toDataURL()"))


def middle(page: Page, selector: str) -> tuple[float, float]:
    page.locator(selector).first.scroll_into_view_if_needed()
    box = page.locator(selector).first.bounding_box()
    assert box
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page: Page, start: tuple[float, float], right: float, down: float) -> None:
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0] + right, start[1] + down)
    page.mouse.up()


def picked(page: Page, x: float, y: float) -> tuple[list[float], str]:
    page.mouse.click(x, y)
    point = json.loads("{" + page.inner_text("#picked") + "}")["face_at"]
    return point, page.inner_text("p:has(#picked)")


def check_cube(page: Page) -> None:
    """A cube of side 0.05 with a cavity of radius 0.01 at its centre."""
    assert 0.15 < page.evaluate(COVERED) < 0.7 and not page.is_visible("#still")
    x, y = middle(page, "#view")
    point, words = picked(page, x + 60, y)
    assert abs(point[0] - 0.05) < 1e-6 and "x_max" in words, words

    # A cut opens the cavity.
    page.select_option("#cut", "y")
    point, words = picked(page, x, y)
    assert abs(math.dist(point, [0.025] * 3) - 0.01) < 5e-4 and "which is on" in words, words

    seen = [picture(page)]
    for action in (
        lambda: drag(page, (x, y), 80, 30),
        lambda: page.mouse.wheel(0, -200),
        lambda: page.fill("#slider", "1"),
        lambda: page.select_option("#quantity", "displacement magnitude"),
        lambda: page.uncheck("#marks"),
    ):
        action()
        page.wait_for_function("last => document.getElementById('view').toDataURL() != last", arg=seen[-1])
        seen.append(picture(page))


def check_chart(page: Page, folder: Path) -> None:
    """What the pointer reads is a row of the history, and a box changes the axis."""
    x, y = middle(page, ".chart svg")
    page.mouse.move(x, y)
    found = re.fullmatch(r"(\S+) = (\S+) at time = (\S+)", page.text_content(".reading text") or "")
    assert found
    header, *rows = (line.split(",") for line in (folder / "history.csv").read_text().splitlines())
    row = min(rows, key=lambda row: abs(float(row[0]) - float(found[3])))
    assert math.isclose(float(row[header.index(found[1])]), float(found[2]), rel_tol=1e-5)

    def ticks() -> list[str]:
        return page.locator(".chart svg").first.locator("> text").all_text_contents()

    whole = ticks()
    drag(page, (x - 100, y - 80), 90, 120)
    assert ticks() != whole
    page.mouse.dblclick(x, y)
    assert ticks() == whole


def main(binary: str, screenshots: str = "") -> None:
    with tempfile.TemporaryDirectory() as temporary:

        def folder_of(command: str, scenario: str, *changes: str) -> Path:
            folder = Path(temporary) / f"{command}_{scenario}"
            options = ["--quiet", f"--out={folder}", *(f"--set={change}" for change in changes)]
            subprocess.run([binary, command, scenario, *options], check=True, capture_output=True)
            return folder

        cube = folder_of("run", "cube_sphere", "h=0.0025")
        with opened(cube, SOFTWARE_WEBGL) as page:
            assert page.inner_text("h2 >> nth=0") == "Result" and "error of the mesh" in page.inner_text("dl >> nth=0")
            check_cube(page)
            check_chart(page, cube)
        with opened(cube, ["--disable-3d-apis"]) as page:
            assert page.is_visible("#still img") and not page.is_visible("#view")

        quick = "accuracy.estimate=false"
        for folder in (
            folder_of("check", "bracket"),
            folder_of("run", "taylor_bar_cut", "h=0.0016", quick),
            folder_of("run", "struck_plate", "h=0.002", quick),
            folder_of("run", "penny_crack_impact", "h=0.002", quick),
            folder_of("run", "cube_torus", "h=0.01", 'analysis={"modal": {"count": 3}}', quick),
        ):
            with opened(folder, SOFTWARE_WEBGL) as page:
                assert page.evaluate(COVERED) > 0.04, folder.name
                if screenshots:
                    page.screenshot(path=Path(screenshots) / f"{folder.name}.png")
    print("the view and the plots work")


if __name__ == "__main__":
    main(*sys.argv[1:])
