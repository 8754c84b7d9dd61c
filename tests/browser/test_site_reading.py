"""Finding one's way in the built book: search, previews, print, and access for all."""

import json

import pytest
from axe_playwright_python.sync_playwright import Axe
from bs4 import BeautifulSoup
from driving import LARGER_PHONE, PHONE, clipped, pixels_off, press_to, visit, wait_until_fitted
from playwright.sync_api import expect

CHAPTER = "notebooks/age/3.2-equilibria.html"


def search(page, site, query):
    page.goto(f"{(site / 'search.html').as_uri()}?q={query}")
    expect(page.locator(".search-summary")).to_be_visible()
    return page.locator("ul.search a").evaluate_all("all => all.map(a => a.getAttribute('href'))")


def test_an_equations_number_leads_first_to_where_it_is_derived(page, site):
    assert search(page, site, "2.19")[0].endswith("2.2-age-dependent-competition.html#eq-2.19")
    first_two = {link.split("/")[1] for link in search(page, site, "(3.27)")[:2]}
    assert first_two == {"age", "size"}


@pytest.mark.parametrize(
    ("query", "chapter", "words"),
    [
        ("Figure 2", "age/4-simulations", "The paper's Figure 2"),
        ("fig. 5a", "age/4-simulations", "The paper's Figure 5"),
        ("Figure 8.3", "age/4-simulations", "Figure 8.3."),
        ("equation 3.28", "age/3.2-equilibria", "(3.28)"),
        ("Gourley eq. (3.28)", "size/3.2-stability-in-time", "3.28"),
        ("Theorem 3.4", "age/3.2-equilibria", "Theorem 3.4"),
        ("lemma 3.2", "age/3.1-boundedness", "Lemma 3.2"),
        ("Cushing's theorem 2", "juvenile-adult/3-equilibria", "Theorem 2"),
    ],
)
def test_a_figure_theorem_or_equation_comes_first(page, site, query, chapter, words):
    name, _, anchor = search(page, site, query)[0].partition("#")
    assert name == f"notebooks/{chapter}.html"
    target = BeautifulSoup((site / name).read_bytes(), "html.parser").find(id=anchor)
    assert target.name != "section"
    assert words in (target.parent if anchor.startswith("eq-") else target).text


@pytest.mark.parametrize(
    ("query", "name"),
    [("fit", "fit"), ("Fit", "Fit"), ("instar.sweep()", "sweep"), ("ricker", "Ricker")],
)
def test_a_public_name_comes_first(page, site, query, name):
    first = search(page, site, query)[0]
    assert first.startswith("book/api.html#instar.") and first.endswith(f".{name}")


def test_every_name_and_landmark_is_first_among_those_that_share_its_name(page, site):
    search(page, site, "fit")
    entries = (site / "searchindex.js").read_text("utf-8").removeprefix("Search.setIndex(")[:-1]
    misses = page.evaluate(
        """entries => {
          const named = entries.filter(({ kind }) => kind !== "section");
          const nameOf = (entry) => entry.name ?? entry.anchor.replace("instar.", "");
          const first = (query) =>
            [...Search.landmarks(named, query), ...Search.names(named, query)][0] ?? {anchor: ""};
          return named.map(nameOf).filter((name) => nameOf(first(name)) !== name);
        }""",
        json.loads(entries),
    )
    assert misses == []


def test_an_accent_need_not_be_typed(page, site):
    plain = search(page, site, "Rost")
    expect(page.locator(".context b").first).to_have_text("Ro\N{COMBINING DIAERESIS}st")
    assert plain == search(page, site, "Röst")


@pytest.mark.parametrize("query", ["cohort", "hopf points", "stable equilibria"])
def test_chapters_come_before_classes_and_show_only_words(page, site, query):
    links = search(page, site, query)
    is_name = [link.startswith("book/api") for link in links]
    assert links[0].startswith("notebooks/") and any(is_name) and is_name == sorted(is_name)
    shown = page.locator("ul.search").inner_text()
    assert "\\" not in shown and "claim.holds" not in shown


def test_folded_code_is_not_searched_and_a_query_stays_text(page, site):
    assert search(page, site, "near_the_folds") == []
    search(page, site, "<img src=x>")
    expect(page.locator("#search-results img")).to_have_count(0)


@pytest.mark.parametrize(
    ("name", "number", "paper", "sign"),
    [(CHAPTER, "(3.28)", "Liu, Röst", "f"), ("book/models.html", "(2.11)", "Gourley, Liu", "∫")],
)
def test_a_number_previews_the_right_papers_equation(page, site, name, number, paper, sign):
    visit(page, site / name)
    page.get_by_role("link", name=number, exact=True).first.focus()
    preview = page.get_by_role("tooltip").filter(has_text=paper)
    expect(preview).to_be_in_viewport()
    expect(preview.locator("mjx-container")).to_contain_text(sign)
    page.keyboard.press("Escape")
    expect(preview).to_have_count(0)


@pytest.mark.parametrize("name", [CHAPTER, "notebooks/beyond/3-choosing-a-model.html"])
def test_the_mouse_and_the_keyboard_move_an_explorer_on_a_phone(page, site, name):
    page.set_viewport_size(PHONE)
    visit(page, site / name)
    explorer = page.locator(".instar-explorer")
    slider, probe = explorer.get_by_role("slider"), json.loads(explorer.get_attribute("data-probe"))
    slider.click(position={"x": 2, "y": 10})
    expect(slider).to_have_value("0")
    for control, stop in zip(
        explorer.locator("input, select").all(), probe["position"], strict=True
    ):
        press_to(control, stop)
    plots = explorer.locator(".instar-plot").all()
    assert len({plot.bounding_box()["x"] for plot in plots}) == 1
    for plot, curves in zip(plots, probe["points"], strict=True):
        assert max(pixels_off(plot, 0, curves[0])) <= 1


def test_without_scripts_an_explorer_is_a_picture(site, page_without_scripts):
    page_without_scripts.goto((site / CHAPTER).as_uri())
    explorer = page_without_scripts.locator(".instar-explorer")
    assert explorer.locator("img").last.evaluate("image => image.naturalWidth") > 0
    expect(explorer.locator("input:visible")).to_have_count(0)


def test_print_has_no_dead_toggle_or_slider(page, site):
    page.goto((site / CHAPTER).as_uri())
    dead = page.locator("article :is(summary, input, .run-here):visible")
    assert dead.count() > 10
    page.emulate_media(media="print")
    expect(dead).to_have_count(0)


def test_a_phone_shows_the_status_and_stacked_panels(page, site):
    page.set_viewport_size(PHONE)
    visit(page, site / "book/replication.html")
    status = page.locator("table.replication td:last-child").first.bounding_box()
    assert status["x"] + status["width"] <= PHONE["width"]
    visit(page, site / CHAPTER)
    pair = page.locator("#figure-2 img").bounding_box()
    assert pair["height"] > pair["width"]


@pytest.mark.parametrize(
    "html",
    [
        '<p><span style="white-space: nowrap">{}</span></p>',
        '<pre style="white-space: pre">{}</pre>',
        '<p style="overflow: hidden; white-space: nowrap; width: 5em">{:.30}</p>',
    ],
)
def test_clipping_is_noticed(page, site, html):
    page.set_viewport_size(LARGER_PHONE)
    visit(page, site / "book/references.html")
    page.locator("article").evaluate("(a, html) => a.innerHTML = html", html.format("larva " * 30))
    assert len(clipped(page)) == 1


def test_a_printed_ranking_keeps_its_columns_on_a_phone(page, site):
    page.set_viewport_size(LARGER_PHONE)
    visit(page, site / "notebooks/real/0-likelihood.html")
    wait_until_fitted(page)
    ranking = page.locator(".printed").filter(has_text="behind").first
    heading = ranking.get_by_text("behind").first.bounding_box()
    behind = ranking.get_by_text("0.0", exact=True).first.bounding_box()
    assert behind["x"] == pytest.approx(heading["x"], abs=1)
    assert behind["y"] > heading["y"]


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize(
    "name", ["book/welcome.html", "notebooks/beyond/3-choosing-a-model.html", "book/explorers.html"]
)
def test_axe_finds_nothing_serious(page, site, name, theme):
    page.emulate_media(color_scheme=theme)
    visit(page, site / name)
    assert page.evaluate("document.documentElement.dataset.theme") == theme
    page.wait_for_function("document.getAnimations().length === 0")
    found = Axe().run(page).response["violations"]
    assert [v["nodes"][0] for v in found if v["impact"] in ("serious", "critical")] == []
