"""Every page of the built book, opened from file://."""

from functools import cache
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from bs4 import BeautifulSoup
from driving import DESKTOP, PHONE, site_pages, visit
from playwright.sync_api import expect


@pytest.fixture(scope="module", params=site_pages() or ["no site"])
def opened(request, site, browser):
    with browser.new_page(viewport=DESKTOP) as page:
        seen = SimpleNamespace(page=page, errors=[], outside=[])

        def refuse(route):
            seen.outside.append(route.request.url)
            route.abort()

        page.route(lambda url: not url.startswith(f"{site.as_uri()}/"), refuse)
        page.on("pageerror", lambda error: seen.errors.append(str(error)))
        page.on("requestfailed", lambda failed: seen.errors.append(f"no {failed.url}"))
        page.on("console", lambda line: line.type == "error" and seen.errors.append(line.text))
        visit(page, site / request.param)
        yield seen


@cache
def anchors(path):
    soup = BeautifulSoup(path.read_bytes(), "html.parser")
    return {"", *(element["id"] for element in soup.find_all(id=True))}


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


def test_a_phone_has_a_menu_and_no_sideways_overflow(opened):
    page = opened.page
    page.set_viewport_size(PHONE)
    overflow = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
    chapter = page.locator(".bd-docs-nav a.reference").first
    expect(chapter).not_to_be_in_viewport()
    assert page.evaluate(overflow) == 0
    page.locator(".primary-toggle:visible").first.click()
    expect(chapter).to_be_in_viewport()
    assert page.evaluate(overflow) == 0
