"""Every page of the built book, opened from file://."""

import json
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from driving import (
    DESKTOP,
    LARGER_PHONE,
    PHONE,
    clipped,
    pixels_off_curves,
    site_pages,
    visit,
    wait_until_fitted,
)
from playwright.sync_api import expect

SCREENS = (DESKTOP, "img"), (PHONE, "source")
# Returns what the controls then show, or a complaint.
MOVE_EACH_CONTROL = """(explorer, position) => {
  const controls = [...explorer.querySelectorAll("input, select")];
  const drawnAt = (control, stop) => {
    control.value = stop;
    control.dispatchEvent(new Event("input"));
    return explorer.querySelector(".instar-panels").innerHTML;
  };
  for (const [i, control] of controls.entries()) {
    const ends = [0, control.max ?? control.length - 1].map((stop) => drawnAt(control, stop));
    if (ends[0] === ends[1]) return `${control.ariaLabel} changes nothing`;
    drawnAt(control, position[i]);
  }
  return [...explorer.querySelectorAll(".instar-value, option:checked")].map((e) => e.textContent);
}"""


@pytest.fixture(scope="module")
def tab(site, browser):
    """One tab, in which pages load twice as fast as in new ones, and what goes wrong in it."""
    with browser.new_page(viewport=DESKTOP) as page:
        seen = SimpleNamespace(page=page, errors=[], outside=[])

        def refuse(route):
            seen.outside.append(route.request.url)
            route.abort()

        page.route(lambda url: not url.startswith(f"{site.as_uri()}/"), refuse)
        page.on("pageerror", lambda error: seen.errors.append(str(error)))
        page.on("requestfailed", lambda failed: seen.errors.append(f"no {failed.url}"))
        page.on("console", lambda line: line.type == "error" and seen.errors.append(line.text))
        yield seen


@pytest.fixture(scope="module", params=site_pages() or ["no site"])
def opened(request, site, tab):
    tab.page.goto("about:blank")
    tab.page.set_viewport_size(DESKTOP)
    tab.errors.clear()
    tab.outside.clear()
    visit(tab.page, site / request.param)
    return tab


@cache
def anchors(path):
    found = {""}
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.add(dict(attributes).get("id", ""))
    parser.feed(path.read_text("utf-8"))
    return found


def leads_somewhere(link, site):
    parts = urlsplit(link)
    path = Path(url2pathname(parts.path))
    if not (path.is_file() and path.is_relative_to(site)):
        return False
    return not parts.fragment or unquote(parts.fragment) in anchors(path)


def test_no_script_fails_and_nothing_is_fetched_from_outside(opened):
    assert opened.outside == []
    assert opened.errors == []


def test_links_and_anchors_lead_somewhere(opened, site):
    links = opened.page.evaluate("[...document.links].map(link => link.href)")
    assert {k for k in links if k.startswith("file:") and not leads_somewhere(k, site)} == set()


def test_all_maths_is_typeset(opened):
    # MathJax shows an undefined macro as red text, and other mistakes as merror.
    mistakes = opened.page.locator('mjx-merror, merror, mjx-container mtext[mathcolor="red"]')
    assert mistakes.all_text_contents() == []
    raw = opened.page.evaluate(
        r"""() => {
          const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
          const found = [];
          while (walker.nextNode()) {
            const { data, parentElement } = walker.currentNode;
            const verbatim = parentElement.closest("pre, code, script, style, mjx-container");
            if (!verbatim && /\$|\\[([a-zA-Z]/.test(data)) found.push(data);
          }
          return found;
        }"""
    )
    assert raw == []


def test_images_load_and_have_alt_text(opened):
    # Sphinx falls back on the file's name.
    faulty = opened.page.evaluate(
        r"""[...document.images]
          .filter(i => !i.naturalWidth || /^\s*$|\.(png|svg|jpe?g)$/.test(i.alt))
          .map(i => i.alt || i.src.slice(0, 100))"""
    )
    assert faulty == []


def test_each_explorer_draws_what_python_gave_and_each_control_matters(opened):
    explorers = opened.page.locator(".instar-explorer").all()
    if opened.page.get_by_text("This chapter was not run", exact=True).count():
        pytest.skip("this chapter was built without its data set")
    if "/notebooks/" in opened.page.url and "your-own" not in opened.page.url:
        assert explorers
    plots = []
    for explorer in explorers:
        probe = json.loads(explorer.get_attribute("data-probe"))
        assert explorer.evaluate(MOVE_EACH_CONTROL, probe["position"]) == probe["texts"]
        plots += zip(explorer.locator(".instar-plot").all(), probe["points"], strict=True)
    for viewport, frame in SCREENS:
        opened.page.set_viewport_size(viewport)
        for plot, curves in plots:
            assert any(curves), "the plot is empty"
            source = plot.locator(f"{frame}, img").first.evaluate("f => f.srcset || f.src")
            expect(plot.locator("img")).to_have_js_property("currentSrc", source)
            assert max(pixels_off_curves(plot, dict(enumerate(curves)))) <= 1


def test_each_toggle_says_what_it_hides(opened):
    labels = opened.page.locator("details.hide > summary").all_text_contents()
    assert len(set(labels)) >= len(labels) - 1 and "More code" not in labels


def test_nothing_is_clipped_on_a_phone(opened):
    opened.page.set_viewport_size(LARGER_PHONE)
    wait_until_fitted(opened.page)
    assert clipped(opened.page) == []


def test_a_phone_has_a_menu_whole_equations_and_no_sideways_overflow(opened):
    page = opened.page
    page.set_viewport_size(PHONE)
    overflow = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
    # The menu opens at the current page, if it lists that page.
    current = page.locator(".bd-docs-nav [aria-current=page]")
    chapter = current if current.count() else page.locator(".bd-docs-nav a.reference").first
    expect(chapter).not_to_be_in_viewport()
    assert page.evaluate(overflow) == 0
    page.wait_for_function(
        """[...document.querySelectorAll("div.math")]
          .every(box => box.querySelector("mjx-math").offsetWidth <= box.clientWidth)""",
        timeout=5000,
    )
    page.locator(".primary-toggle:visible").first.click()
    expect(chapter).to_be_in_viewport()
    assert page.evaluate(overflow) == 0
