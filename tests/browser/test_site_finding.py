"""Finding one's place in the built book: the sidebar, the index of names, folds and numbers."""

import json
import re
from functools import cache

import pytest
from axe_playwright_python.sync_playwright import Axe
from bs4 import BeautifulSoup
from driving import DESKTOP, LARGER_PHONE, PHONE, wait_until_fitted
from playwright.sync_api import expect

CHAPTER = "notebooks/age/2.1-cohort-competition.html"
SHORT_SCREEN = {"height": 400}


@cache
def soup(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


@pytest.mark.parametrize("width", [1400, PHONE["width"]])
def test_the_sidebar_shows_the_current_chapter(page, site, width):
    page.set_viewport_size(SHORT_SCREEN | {"width": width})
    page.goto((site / "notebooks/appendix/numerical-method.html").as_uri())
    if width == PHONE["width"]:
        page.locator(".primary-toggle:visible").first.click()
    expect(page.locator(".part[open] > summary")).to_have_text("Appendices")
    expect(page.locator(".part [aria-current=page]")).to_be_in_viewport(ratio=0.9)
    assert page.evaluate("scrollY") == 0


@pytest.mark.parametrize("width", [1400, PHONE["width"]])
def test_the_keyboard_unfolds_a_part_without_scripts(page_without_scripts, site, width):
    page = page_without_scripts
    page.set_viewport_size(SHORT_SCREEN | {"width": width})
    page.goto((site / CHAPTER).as_uri())
    part = page.locator(".part").filter(has_text="Maturation by size")
    expect(part.locator("a").first).to_be_hidden()
    part.locator("summary").press("Enter")
    page.keyboard.press("Tab")
    expect(part.locator("a").first).to_be_focused()
    expect(part.locator("a").first).to_be_in_viewport()


def test_next_leads_from_the_primer_to_the_first_chapter(site):
    primer = soup(site / "notebooks/start/delay-equations.html")
    assert primer.select_one("a.right-next")["href"] == "../age/1-introduction.html"


def test_the_reference_opens_with_every_name_that_it_documents(site):
    reference = soup(site / "book/api.html")
    indexed = [link["href"] for link in reference.select_one("section > section").select("li a")]
    documented = [f"#{name['id']}" for name in reference.select("section > dl.py > dt[id]")]
    assert sorted(indexed) == sorted(documented)
    assert "#instar.simulate" in indexed


def test_a_link_from_the_replication_page_opens_the_claims_fold(page, site):
    links = soup(site / "book/replication.html").select(f"table a[href*='{CHAPTER}#claim']")
    page.goto((site / CHAPTER).as_uri())
    folded = page.locator("details.passes .verdict").last
    expect(folded).to_be_hidden()
    (link,) = (link for link in links if link["href"].endswith(f"#{folded.get_attribute('id')}"))
    page.goto((site / "book/replication.html").as_uri())
    page.locator(f"a[href='{link['href']}']").click()
    expect(folded).to_be_in_viewport()


def landings(site, name, links):
    """The text of each link on a page, with the element that it leads to."""
    for link in soup(site / name).select(links):
        path, _, anchor = link["href"].partition("#")
        yield link.text, soup((site / name).parent.joinpath(path).resolve()).find(id=anchor).parent


def test_a_row_about_a_figure_or_theorem_leads_to_it_and_not_to_its_check(site):
    rows = landings(site, "book/replication.html", "table.replication td:first-child a")
    named = [
        (found[0], element)
        for label, element in rows
        if (found := re.match(r"(Figure|Theorem|Lemma|Proposition) [\d.]*\d|\(\d\.\d+", label))
    ]
    assert len(named) > 40
    for name, element in named:
        assert name.lstrip("(") in element.text
        assert element.name == "figure" or {"box-theorem", "equation"} & {*element["class"]}


def test_each_word_of_the_glossary_leads_to_a_paragraph_that_has_it(site):
    words = list(landings(site, "book/glossary.html", "td:first-child a"))
    assert len(words) > 50
    for word, element in words:
        assert element.name == "p" and word[:4].lower() in element.text.lower(), word


@pytest.mark.parametrize(
    ("screen", "name", "link", "words"),
    [
        (DESKTOP, "replication", "a:text-is('Figure 2')", "The paper's Figure 2"),
        (DESKTOP, "replication", "a:text-is('Section 3.2, window')", "Section 3.2, window"),
        (LARGER_PHONE, "replication", "a:text-is('Theorem 3.4')", "Theorem 3.4"),
        (LARGER_PHONE, "glossary", "a:has(:text-is('Hysteresis'))", "hysteresis"),
    ],
)
def test_a_link_lands_in_view_marked_and_legible_in_the_dark(page, site, screen, name, link, words):
    page.set_viewport_size(screen)
    page.emulate_media(color_scheme="dark")
    page.goto((site / f"book/{name}.html").as_uri())
    page.locator(f"table {link}").first.click()
    page.wait_for_url("**/notebooks/**")
    wait_until_fitted(page)
    landed = page.locator(":has(> :target)")
    expect(landed).to_contain_text(words)
    expect(landed).to_have_css("outline-style", "solid")
    header = page.locator(".bd-header-article").bounding_box()
    assert header["y"] + header["height"] <= landed.bounding_box()["y"] < 0.7 * screen["height"]
    contrast = Axe().run(page, ":has(> :target)", {"runOnly": ["color-contrast"]}).response
    assert contrast["passes"] and not contrast["violations"]


def test_on_a_phone_the_contents_close_and_show_the_section_chosen(page, site):
    page.set_viewport_size(LARGER_PHONE)
    page.goto((site / CHAPTER).as_uri())
    wait_until_fitted(page)
    page.locator(".secondary-toggle:visible").click()
    page.get_by_role("dialog").get_by_role("link", name="Can it cycle?").click()
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(page.get_by_role("heading", name="Can it cycle?")).to_be_in_viewport()


def test_a_shared_number_names_its_paper(page, site):
    page.goto((site / CHAPTER).as_uri())
    expect(page.locator(".equation:has([id='eq-2.7']) > :last-child")).to_have_text(
        "(2.7) Liu 2016"
    )


def test_notebooks_in_the_browser_have_the_numbers_of_their_pages(site):
    copies = sorted(c for c in site.glob("lite/files/*/*.ipynb") if c.parent.name != "forms")
    assert copies
    for copy in copies:
        page = (site / "notebooks" / copy.parent.name / f"{copy.stem}.html").read_text("utf-8")
        cells = json.loads(copy.read_text("utf-8"))["cells"]
        chapter = re.search(r'<h1><span class="section-number">(\d+\. )', page)[1]
        assert "".join(cells[1]["source"]).startswith(f"# {chapter}")
        figures = [n for cell in cells for n in cell["metadata"].get("instar_figures", [])]
        assert figures == re.findall(r'"caption-number">Figure ([\d.]+)\.<', page)
