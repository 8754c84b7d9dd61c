"""Starting Chromium and JupyterLab, and reading an explorer as a reader does: against its ticks."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from base64 import b64decode
from contextlib import contextmanager
from pathlib import Path

import nbformat
import numpy as np
from playwright.sync_api import expect, sync_playwright

SITE = Path(os.environ.get("INSTAR_SITE", Path(__file__).parents[2] / "_build/html")).resolve()
CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
DESKTOP, PHONE = {"width": 1400, "height": 900}, {"width": 360, "height": 740}
LARGER_PHONE = {"width": 390, "height": 844}

expect.set_options(timeout=30_000)


def site_pages():
    pages = (path.relative_to(SITE) for path in SITE.rglob("*.html"))
    return sorted(p.as_posix() for p in pages if not p.parts[0].startswith(("_", "lite", "slides")))


def pages_with_explorers():
    mark = b'class="instar-explorer"'
    return [name for name in site_pages() if mark in (SITE / name).read_bytes()]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[loopback_only])


def visit(page, path):
    """Open a file, following any redirect, and wait for its maths and its explorers."""
    redirect = re.search(r'http-equiv="Refresh" content="0; url=(.*?)"', path.read_text("utf-8"))
    page.goto((path.parent / redirect[1] if redirect else path).as_uri())
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    expect(page.locator(".instar-explorer :disabled")).to_have_count(0)
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")


def wait_until_fitted(page):
    """Until book.js has fitted the maths and the tables to the page as it now is."""
    page.wait_for_selector("html[data-fitted]", state="attached")
    # It answers a new size or an opened fold within two frames.
    page.evaluate(
        "async () => { for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame); }"
    )
    # The theme slides its sidebars away when the page becomes narrow.
    page.wait_for_function("!document.getAnimations().some(one => one instanceof CSSTransition)")


def clipped(page):
    """The opening words of whatever cannot be seen whole without scrolling sideways."""
    return page.evaluate(Path(__file__).with_name("clipped.js").read_text("utf-8"))


@contextmanager
def jupyterlab(browser, folder, cells):
    """A page on which JupyterLab, started on loopback, has been told to run these cells."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, folder / "trial.ipynb")
    token = secrets.token_hex()
    places = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    environment = os.environ | dict.fromkeys(places, str(folder / "state"))
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with (folder / "lab.log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            cwd=folder,
            env=environment | {"JUPYTER_TOKEN": token},
            stdout=log,
            stderr=log,
        )
    page = browser.new_page(viewport={"width": 1400, "height": 1400})
    try:
        page.goto(f"{_address(server, folder)}lab/tree/trial.ipynb?token={token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status"
            " === 'idle'",
            timeout=120_000,
        )
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        yield page
    finally:
        page.close()
        server.terminate()
        server.wait()


def _address(server, folder):
    deadline = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < deadline:
        for record in folder.glob("state/jpserver-*.json"):
            if text := record.read_text():
                return json.loads(text)["url"]
        time.sleep(0.1)
    raise RuntimeError(f"JupyterLab did not start:\n{(folder / 'lab.log').read_text()}")


def press_to(control, stop):
    control.press("Home")
    for _ in range(stop):
        control.press("ArrowRight" if control.get_attribute("type") else "ArrowDown")


def pixels_off(explorer, curve, points):
    """How far on screen each point (x, y), placed by the axes' ticks, lies from a drawn curve."""
    return pixels_off_curves(explorer, {curve: points})


def pixels_off_curves(explorer, points_by_curve):
    """The same for several curves at once, as one list."""
    source = explorer.locator("img").evaluate(
        "async image => { await image.decode(); return image.currentSrc; }"
    )
    svg = b64decode(source.partition(",")[2]).decode()
    size = np.array(re.search(r'viewBox="0 0 (\S+) (\S+)"', svg).groups(), dtype=float)
    curves = [curve for curve, points in points_by_curve.items() for _ in points]
    x, y = np.transpose([point for points in points_by_curve.values() for point in points])
    shares = np.column_stack([_place(svg, "x", x), _place(svg, "y", y)]) / size
    return explorer.evaluate(
        """(explorer, [curves, shares]) => {
          const box = explorer.querySelector("img").getBoundingClientRect();
          const groups = explorer.querySelectorAll(".instar-lines g");
          return shares.map(([x, y], index) => {
            const path = groups[curves[index]].firstChild;
            const target = new DOMPoint(box.x + x * box.width, box.y + y * box.height);
            const point = target.matrixTransform(path.getScreenCTM().inverse());
            const probe = path.cloneNode();
            path.after(probe);
            const nearest = [0.25, 0.5, 1, 2, 4, 8].find((distance) => {
              probe.style.cssText = `stroke-linecap: round; stroke-width: ${2 * distance}`;
              return probe.isPointInStroke(point);
            });
            probe.remove();
            return nearest ?? Infinity;
          });
        }""",
        [curves, shares.tolist()],
    )


def _place(svg, axis, values):
    """Where values lie along an axis. Matplotlib's SVG keeps each label's text in a comment."""
    group = svg.split('<g id="matplotlib.axis_')[1 if axis == "x" else 2]
    factor = re.search(r"<!-- \$\\times\\mathdefault\{10\^\{(.*?)\}", group)
    ticks = []
    for tick in group.split(f'<g id="{axis}tick_')[1:]:
        mark = re.search(rf'<use [^>]*? {axis}="(.*?)"', tick)
        label = re.search(r"<!-- (?:\$\\mathdefault\{)?([-−\d.]+[⁻⁰¹²³⁴-⁹]*)(?:\}\$)? -->", tick)
        if mark and label:
            ticks.append((_number(label[1]), float(mark[1])))
    assert len(ticks) >= 3, "it takes three ticks to tell a logarithmic axis from a linear one"
    numbers, places = np.transpose(ticks)
    if factor:
        numbers *= 10 ** _number(factor[1])
    slopes = np.diff(places) / np.diff(numbers)
    scale = np.asarray if np.allclose(slopes, slopes[0], rtol=1e-3, atol=0) else np.log
    return np.polynomial.Polynomial.fit(scale(numbers), places, 1)(scale(values))


def _number(label):
    written = re.sub(r"^10(?=[⁻⁰¹²³⁴-⁹])", "1e", label)
    return float(written.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")))
