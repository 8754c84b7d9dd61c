"""Explorers of known formulas, on a bare page and in JupyterLab. These need no built book."""

import io

import numpy as np
import pytest
from driving import jupyterlab, pixels_off, press_to, visit
from PIL import Image
from playwright.sync_api import expect

from instar.display import markup

DECAY = r"""
import numpy as np
from instar.display import Curve, Slider, explore

def decay(rate, start):
    t = np.linspace(0, 2e-4, 300)
    late = t[t > 1e-4][::40] if start > 10 else t[:0]
    return {"decay": (t, start * np.exp(-1e4 * rate * t)), "late": Curve(late, start, "circles")}

explore(decay, rate=Slider([0.5, 1, 3], label=r"rate $\mu$", value=1, play=True),
        start=[10, 200],
        xlabel="time", ylabel="number", yscale="log", caption=r"At rate $\mu$.", alt="A decay")
"""


def decay(rate, start):
    return [(t, start * np.exp(-1e4 * rate * t)) for t in (2e-5, 1e-4, 1.9e-4)]


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """A page with the same explorer twice."""
    bundles = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(markup, "publish_display_data", bundles.append)
        exec(DECAY, {})
    path = tmp_path_factory.mktemp("twins") / "index.html"
    path.write_text(f'<!doctype html><meta charset="utf-8">{2 * bundles[0]["text/html"]}', "utf-8")
    return path


def pixels(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("L"), dtype=float)


def test_an_explorer_draws_its_formula_and_leaves_its_twin_alone(page, twins):
    visit(page, twins)
    first, second = page.locator(".instar-explorer").all()
    press_to(second.get_by_role("slider", name="rate"), 2)
    press_to(second.get_by_role("combobox", name="start"), 1)
    assert second.locator(".instar-value, option:checked").all_text_contents() == ["3", "200"]
    assert max(pixels_off(second, 0, decay(3, 200))) <= 0.5
    assert max(pixels_off(first, 0, decay(1, 10))) <= 0.5
    assert min(pixels_off(second, 0, decay(3, 220))) > 1
    circle = [(2e-4 * 150 / 299, 200)]
    assert pixels_off(second, 1, circle)[0] <= 0.5
    assert pixels_off(first, 1, circle) == [np.inf]


def test_the_still_picture_is_the_starting_position(page, page_without_scripts, twins):
    visit(page, twins)
    page_without_scripts.goto(twins.as_uri())
    moving, still = (pixels(p.locator(".instar-plot").first) for p in (page, page_without_scripts))
    assert (abs(moving - still) > 80).sum() < 20
    press_to(page.get_by_role("slider").first, 0)
    assert (abs(pixels(page.locator(".instar-plot").first) - still) > 80).sum() > 500


def test_a_script_that_is_moved_before_it_runs_finds_its_explorer(page, twins):
    """As VS Code runs it: in an element of its own, which is removed at once."""
    page.evaluate(
        """html => {
          document.body.innerHTML = html;
          const moved = document.createElement("script");
          moved.text = document.querySelector("script").text;
          document.head.appendChild(moved).remove();
        }""",
        twins.read_text("utf-8"),
    )
    expect(page.locator(":is(input, select):enabled")).to_have_count(4)
    expect(page.locator(".instar-notice")).to_have_count(0)


def test_the_picture_follows_the_theme(page, twins):
    visit(page, twins)
    plot = page.locator(".instar-plot").first
    light = pixels(plot)
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    dark = pixels(plot)
    assert np.median(light) > 240 > 30 > np.median(dark)
    assert np.median(dark[light < 30]) > 180


def test_a_slider_in_jupyterlab_recomputes_with_the_kernel(browser, tmp_path):
    # The formula changes once the explorer is made, which only a live call can notice.
    cells = [DECAY.replace("start * np.exp", "share * start * np.exp") + "\nshare = 0.5"]
    with jupyterlab(browser, tmp_path, ["share = 1", *cells]) as page:
        explorer = page.locator(".instar-live")
        expect(explorer.locator(".instar-caption mjx-container")).to_be_visible(timeout=120_000)
        assert max(pixels_off(explorer, 0, decay(1, 10))) <= 1
        line = explorer.locator(".instar-lines path").first
        before = line.get_attribute("d")
        explorer.get_by_role("combobox").select_option("200")
        expect(line).not_to_have_attribute("d", before)
        assert max(pixels_off(explorer, 0, decay(1, 100))) <= 1

        before = line.get_attribute("d")
        explorer.get_by_role("button", name="Play").press("Enter")
        expect(line).not_to_have_attribute("d", before)
        expect(explorer.locator(".widget-readout").first).to_have_text("3")
        assert max(pixels_off(explorer, 0, decay(3, 100))) <= 1

        # Saved, and opened again without its kernel, it is a picture and shows no error.
        expect(page.locator(".instar-still")).to_be_hidden()
        for command in "docmanager:save", "notebook:shutdown-kernel":
            page.evaluate("command => jupyterapp.commands.execute(command)", command)
        page.reload()
        expect(page.get_by_text("model not found")).to_be_attached(timeout=120_000)
        expect(page.get_by_text("model not found")).to_be_hidden()
        expect(page.locator(".instar-still img")).to_be_visible()
