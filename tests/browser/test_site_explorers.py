"""Every explorer of the built book."""

import json

import pytest
from driving import DESKTOP, PHONE, pages_with_explorers, pixels_off, press_to, visit
from playwright.sync_api import expect

each_page = pytest.mark.parametrize("name", pages_with_explorers())


def lines(explorer):
    return explorer.locator(".instar-lines").inner_html()


def test_the_book_has_eight_explorers_and_one_in_every_part(site):
    names = pages_with_explorers()
    assert sum((site / n).read_bytes().count(b'class="instar-explorer"') for n in names) >= 8
    assert {name.split("/")[1] for name in names} >= {"age", "size", "juvenile-adult", "beyond"}


@each_page
def test_the_keyboard_moves_each_explorer_to_the_values_python_gave(site, page, name):
    visit(page, site / name)
    for explorer in page.locator(".instar-explorer").all():
        probe = json.loads(explorer.get_attribute("data-probe"))
        for slider, stop in zip(
            explorer.get_by_role("slider").all(), probe["position"], strict=True
        ):
            press_to(slider, stop)
        assert explorer.locator(".instar-value").all_text_contents() == probe["texts"]
        assert any(probe["points"]), "the plot is empty"
        for viewport, frame in (PHONE, "source"), (DESKTOP, "img"):
            page.set_viewport_size(viewport)
            source = explorer.locator(frame).evaluate("frame => frame.srcset || frame.src")
            expect(explorer.locator("img")).to_have_js_property("currentSrc", source)
            for curve, points in enumerate(probe["points"]):
                assert not points or max(pixels_off(explorer, curve, points)) <= 1


@each_page
def test_the_mouse_moves_each_slider_and_each_slider_moves_its_plot(site, page, name):
    visit(page, site / name)
    for explorer in page.locator(".instar-explorer").all():
        for slider in explorer.get_by_role("slider").all():
            start, pictures = slider.input_value(), set()
            box = slider.bounding_box()
            for share in 0.01, 0.5, 0.99:
                slider.click(position={"x": share * box["width"], "y": box["height"] / 2})
                pictures.add(lines(explorer))
            assert len(pictures) > 1, f"{slider.get_attribute('aria-label')} changes nothing"
            slider.fill(start)


@each_page
def test_without_scripts_each_explorer_is_a_picture_and_under_a_megabyte(
    site, page_without_scripts, name
):
    page_without_scripts.goto((site / name).as_uri())
    figures = page_without_scripts.locator("figure:has(.instar-explorer)").all()
    assert figures
    for figure in figures:
        assert len(figure.inner_html().encode()) < 1_000_000
        assert figure.locator("img").evaluate("image => image.naturalWidth") > 0
        expect(figure.locator("input:visible")).to_have_count(0)
