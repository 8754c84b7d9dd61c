"""Lecture decks, opened from a disk."""

import nbformat
import pytest
from driving import pixels_off
from driving_slides import faults, open_deck
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect

from instar_press import sources
from instar_press.cli import main

CHAPTER = """
from instar.display import Panel, Slider, explore

explore(
    lambda slope, kind: {"line": ([0, 1], [0, slope])},
    Panel("x", "y"),
    slope=Slider([1, 2, 3], label="slope", value=1, play=True),
    kind=Slider(["plain", "fancy"], label="kind"),
    caption="A line.",
    alt="A rising line",
)
"""
DECK = rf"""# Lines

## A line has a slope
Figure: A line

Notes:
Say that $y = mx$.

## This shrinks to fit
$$ {"x + " * 16} x \tag{{1}} $$

## This is too wide
$$ {"x + " * 60} x $$

## This is too long
{"word " * 300}

## This is misspelt
$\alhpa$

## Question: what is the slope?
Answer:
Rise over run.

It is two.
"""


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in "notebooks/start", "slides/start":
        (source / folder).mkdir(parents=True)
    notebook = new_notebook(cells=[new_code_cell(CHAPTER)])
    nbformat.write(notebook, source / "notebooks/start/lines.ipynb")
    (source / "slides/start/lines.md").write_text(DECK)
    (source / "_toc.yml").write_text("root: notebooks/start/lines")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sources, "source_folder", lambda: source)
        assert main(["slides", "lines", "--out", str(source / "decks")]) == 0
    return source / "decks/start/lines.html"


def test_a_deck_works_offline_with_a_slider_and_notes_in_their_own_window(page, deck):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    open_deck(page, deck)
    slide = page.locator("section.present")
    page.keyboard.press("ArrowRight")
    slide.get_by_role("slider").press("End")
    slide.get_by_role("slider").press("ArrowLeft")
    expect(slide.locator(".instar-value")).to_have_text("2")
    assert max(pixels_off(slide.locator(".instar-plot"), 0, [(0.25, 0.5), (0.75, 1.5)])) <= 1
    page.keyboard.press("PageDown")
    expect(slide.locator("mjx-container[display]")).to_be_visible()
    page.keyboard.press("PageUp")

    with page.expect_popup() as opening:
        page.keyboard.press("s")
    notes = opening.value.locator(".speaker-controls-notes")
    expect(notes).to_contain_text("Say that")
    expect(notes.locator("mjx-container > svg")).to_be_visible()
    upcoming = opening.value.frame_locator("#upcoming-slide iframe")
    expect(upcoming.locator("section.present h2")).to_have_text("This shrinks to fit")
    expect(slide.locator("h2")).to_have_text("A line has a slope")
    expect(slide.locator("aside")).to_be_hidden()
    assert all(url.startswith((deck.parents[1].as_uri(), "data:")) for url in requested)


def test_space_plays_a_slider_and_leaving_the_slide_stops_it(page, deck):
    page.clock.install(time=0)
    open_deck(page, deck)
    page.keyboard.press("ArrowRight")
    page.clock.pause_at(3600)
    value = page.locator(".instar-value")
    page.get_by_role("button", name="Play", exact=True).press("Space")
    page.clock.run_for(500)
    expect(page.locator("section.present .instar-value")).to_have_text("2")
    page.keyboard.press("PageDown")
    page.clock.run_for(2000)
    expect(page.locator("section.present h2")).to_have_text("This shrinks to fit")
    expect(value).to_have_text("2")


def drag_to_the_end(page):
    """Drag the slider with the mouse, and let go far from it."""
    box = page.get_by_role("slider").bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] + 30, box["y"] - 200, steps=4)
    page.mouse.up()
    expect(page.locator(".instar-value").first).to_have_text("3")


def click_play_and_pause(page):
    page.locator(".instar-play").dblclick()


def choose_from_the_menu(page):
    page.get_by_role("combobox").focus()
    page.get_by_role("combobox").select_option(label="fancy")


def test_the_keys_still_turn_the_slides_after_the_pointer_has_used_an_explorer(page, deck):
    open_deck(page, deck)
    headline = page.locator("section.present :is(h1, h2)")
    turns = {"ArrowRight": "This shrinks to fit", "Space": "This shrinks to fit", "Home": "Lines"}
    for use in drag_to_the_end, click_play_and_pause, choose_from_the_menu:
        for key, reached in turns.items():
            page.evaluate("Reveal.slide(1)")
            use(page)
            page.keyboard.press(key)
            expect(headline, f"{key} after {use.__name__}").to_have_text(reached)


def test_a_slider_reached_by_the_keyboard_passes_on_the_keys_that_do_not_move_it(page, deck):
    open_deck(page, deck)
    page.keyboard.press("ArrowRight")
    page.get_by_role("slider").press("Space")
    expect(page.locator("section.present h2")).to_have_text("This shrinks to fit")


def test_an_answer_is_out_of_view_until_it_is_asked_for(page, deck):
    open_deck(page, deck)
    page.evaluate("Reveal.slide(5)")
    page.keyboard.press("ArrowRight")
    expect(page.locator("section.present h2")).to_have_text("Question: what is the slope?")
    first, second = page.locator("section.present .fragment").all()
    expect(first).to_be_hidden()
    page.keyboard.press("PageDown")
    expect(first).to_be_visible()
    expect(second).to_be_hidden()
    page.keyboard.press("ArrowRight")
    expect(second).to_be_visible()


def test_faulty_slides_are_found(page, deck):
    open_deck(page, deck)
    assert faults(page) == [
        "slide 4 overflows",
        "slide 5 overflows",
        "slide 6 has maths that cannot be typeset",
    ]


def test_no_slide_of_the_book_overflows(page, site):
    decks = sorted(site.glob("slides/*/*.html"))
    found = []
    for path in decks:
        open_deck(page, path)
        found += [f"{path.relative_to(site)}: {fault}" for fault in faults(page)]
    assert decks and not found


@pytest.mark.parametrize(
    ("library", "words"),
    [("MathJax", "Apache License"), ("reveal", "Hakim El Hattab"), ("marked", "Jeffrey")],
)
def test_the_libraries_come_with_their_licences(deck, library, words):
    assert words in (deck.parents[1] / f"{library}-LICENSE.txt").read_text("utf-8")
