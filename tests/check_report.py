"""Reports open in headless Chromium with no other file, their slider works, and names in them stay text.

Usage: check_report.py CUTWAVE
"""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

TITLE = "<script>document.title = 'ran'</script> & <img src=x>"

# Runs inside the page, and leaves what it found in place of the page.
INSPECTION = """<script>
addEventListener("load", async () => {
  const slider = document.getElementById("slider"), frames = new Set();
  for (let value = 0; slider && value <= slider.max; value++) {
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
    frames.add(document.getElementById("field").src);
  }
  await new Promise((resolve) => setTimeout(resolve, 500));
  const all = (selector) => [...document.querySelectorAll(selector)];
  const links = all("[src], [href]").map((node) => node.getAttribute("src") ?? node.getAttribute("href"));
  document.body.textContent = "FOUND" + JSON.stringify({
    title: document.title,
    frames: frames.size,
    broken: all("img").filter((image) => !image.naturalWidth).length,
    outside: links.filter((link) => !link.startsWith("data:")),
    charts: all("figure > svg:not(.model)").length,
    marks: ["support", "load"].map((kind) => all(".model ." + kind).length),
    rows: all("tr").length,
  }) + "END";
});
</script>"""


def inspect(browser: str, folder: Path) -> Any:
    """What a browser finds in a folder's report, once that is copied away from the other files."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        page = Path(temporary) / "report.html"
        page.write_text((folder / "report.html").read_text().replace("</body>", INSPECTION + "</body>"))
        options = ["--headless", "--disable-background-networking", "--virtual-time-budget=5000"]
        if os.geteuid() == 0:
            options.append("--no-sandbox")  # Chromium does not start as root without it.
        arguments = [browser, *options, f"--user-data-dir={temporary}/profile", "--dump-dom", page.as_uri()]
        dom = subprocess.run(arguments, check=True, capture_output=True, text=True, timeout=120).stdout
    found = json.loads(html.unescape(re.findall(r"FOUND(\{.*\})END", dom)[0]))
    assert found["broken"] == 0 and found["outside"] == [], found
    return found


def main(binary: str) -> None:
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if browser is None:
        sys.exit("this check needs Chromium")
    with tempfile.TemporaryDirectory() as temporary:

        def report(*arguments: str) -> Any:
            folder = Path(temporary) / arguments[1]
            subprocess.run([binary, *arguments, "--quiet", "--out", folder], check=True, stdout=subprocess.DEVNULL)
            return inspect(browser, folder)

        run = report(
            "run", "holed_plate_crack", "--set=h=0.001", f"--set=title={TITLE}", f"--set=probes.0.name={TITLE}"
        )
        assert run["title"] == TITLE and run["frames"] >= 20 and run["charts"] >= 3 and min(run["marks"]) > 0, run
        model = report("check", "holed_plate")
        assert min(model["marks"]) > 0 and model["frames"] == 0, model
        study = report("study", "time_step")
        assert study["charts"] == 1 and study["rows"] > 18, study
        validation = report("validate", "bar")
        assert validation["rows"] > 4, validation
    print("the reports work")


if __name__ == "__main__":
    main(sys.argv[1])
