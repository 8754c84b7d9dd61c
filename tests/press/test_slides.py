"""Written decks: their conventions, what they take from a chapter, and the commands."""

import re
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_notebook, new_output

from instar.display.markup import captioned, image
from instar_press.cells import read_notebook
from instar_press.cli import main
from instar_press.errors import CommandError
from instar_press.slides.chapter import Chapter
from instar_press.slides.page import deck_page
from instar_press.slides.written import deck_path, read_deck, read_decks
from instar_press.sources import pages

from .deck_conventions import breaches, breaches_of_a_lecture
from .small_book import chapter, code, text

ROOT = Path(__file__).parents[2]
CHAPTERS = [page for page in pages(ROOT) if page.endswith(".ipynb")]


def lectures_of_the_course():
    """The chapters that are linked from the second column of the plan's weeks."""
    plan = (ROOT / "book/course.md").read_text("utf-8").partition("## The plan")[2]
    weeks = [row for row in plan.partition("\n## ")[0].splitlines() if re.match(r"\| \d+\. ", row)]
    return [
        page for week in weeks for page in re.findall(r"notebooks/.+?ipynb", week.split("|")[2])
    ]


def test_the_course_has_twenty_lectures_and_each_has_cues():
    decks = read_decks(ROOT, lectures_of_the_course())
    assert len(decks) == 20
    assert [page for page, deck in decks.items() if not deck.minutes] == []


def test_decks_and_chapters_go_together():
    written = set(ROOT.glob("slides/**/*.md")) - {ROOT / "slides/README.md"}
    assert written == {deck_path(ROOT, page) for page in CHAPTERS}


@pytest.mark.parametrize("page", CHAPTERS)
def test_a_deck_keeps_to_the_limits_and_names_prose_that_exists(page):
    deck = read_decks(ROOT, [page])[page]
    assert list(breaches(deck)) == []
    html = deck_page(deck, Chapter(read_notebook(ROOT / page), has_run=False))
    assert html.count("<section>") == len(deck.slides)
    if deck.minutes:
        assert list(breaches_of_a_lecture(deck, html)) == []


@pytest.fixture
def written(tmp_path):
    def deck_of(markdown):
        (tmp_path / "deck.md").write_text(f"# Title\n{markdown}", "utf-8")
        return read_deck(tmp_path / "deck.md")

    return deck_of


@pytest.fixture
def slide(written):
    """Makes the last slide of a deck on the small chapter, which has gained some results."""
    results = code("")
    for caption, box in ("Adults rise.", "6 3"), (r"Adults fall, at $\mu$.", "4 4"):
        html = captioned(image(f'<svg viewBox="0 0 {box}"></svg>', caption), caption)
        results.outputs.append(new_output("display_data", {"text/html": html}))
    table = "| rate | days |\n| --- | --- |\n| 0.5 | 1.4 |"
    results.outputs.append(new_output("display_data", {"text/markdown": table}))
    for piece in "half <life>\n", "and more\n":
        results.outputs.append(new_output("stream", name="stdout", text=piece))
    roots = text("## Roots\n\nTry\n\n$$ e^t $$\n\nas usual.\n\nIt works.")
    run = Chapter(new_notebook(cells=[*chapter(), roots, results]), has_run=True)

    def last_slide(markdown, **options):
        html = deck_page(written(f"## Headline\n{markdown}"), run, **options)
        return BeautifulSoup(html, "html.parser").select("section")[-1]

    return last_slide


def test_a_figure_is_named_by_its_caption_which_goes_to_the_notes(slide):
    tall = slide("Figure: adults FALL at $\\mu$\nLook.")
    assert tall.img["alt"].startswith("Adults fall") and tall.select(".beside")
    assert tall.select_one(".body").text.strip() == "Look."
    assert tall.aside.text == r"Adults fall, at \(\mu\)."
    assert not slide("Figure: Adults rise\nLook.").select(".beside")


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("Table: rate", "rate days 0.5 1.4"),
        ("Printed: half", "half <life> and more"),
        ("Equation: (2.19)", r"A(0) &= 1. \end{aligned} \tag{2.19}\]"),
        ("Exercise: 1", "Solve (2.19)."),
        ("Paragraph: Try", r"Try \[e^t\] as usual."),
        ("Section: Roots", r"Try \[e^t\] as usual. It works."),
        ("Section: Exercises", "Afterword."),
    ],
)
def test_a_line_takes_its_thing_from_the_chapter(slide, line, shown):
    assert " ".join(slide(line).select_one(".body").text.split()).endswith(shown)


def test_a_solution_is_only_in_the_lecturers_notes(slide):
    assert "Multiply" in slide("Exercise: 2").aside.text
    assert "Multiply" not in slide("Exercise: 2\nSection: Exercises", solutions=False).text


@pytest.mark.parametrize(("mark", "students_get_it"), [("Answer:", False), ("Working:", True)])
def test_what_is_held_back_comes_in_steps_and_is_in_the_notes(slide, mark, students_get_it):
    markdown = f"Exercise: 2\n{mark}  \nFirst this.\n$$ x $$\nThen that.\nNotes:\nWait."
    made = slide(markdown)
    steps = [step.text.strip() for step in made.select(".fragment")]
    assert steps == ["First this.", r"\[x\]", "Then that."]
    assert made.aside.text.split() == ["Wait.", *f"{mark}{' '.join(steps)}".split()]
    assert ("First this" in slide(markdown, solutions=False).text) == students_get_it


def test_a_figure_can_be_the_answer(slide):
    markdown = "Sketch it.\nAnswer:\nFigure: Adults rise"
    assert slide(markdown).select(".picture.fragment img")
    assert not slide(markdown, solutions=False).select("img")


def test_an_answer_within_a_line_or_among_the_notes_is_plain_text(slide):
    made = slide("Answer: in pairs.\nNotes:\nAnswer:\nSeven.")
    assert not made.select(".fragment")
    assert made.select_one(".body").text.strip() == "Answer: in pairs."
    assert made.aside.text.split() == ["Answer:", "Seven."]


def test_cues_and_headlines_are_read_as_people_type_them(written):
    deck = written("Notes:\n* 2 mins: Say.\n- 3\xa0minutes: Ask.\n##\xa0Next\nNotes:\n- 1min: End.")
    assert [slide.minutes for slide in deck.slides] == [5, 1]


def test_cues_give_a_slide_its_place_on_the_clock_and_replace_the_caption(slide):
    earlier = "Notes:\n- 2 min: Say.\n- 1.5 min: Ask for 9 min: no.\n## Next\n"
    made = slide(f"{earlier}Figure: Adults rise\nNotes:\n- 4 min: Point.")
    assert [bold.text for bold in made.aside.select("b, strong")] == [
        "Minutes 3.5 to 7.5 of 7.5",
        "4 min:",
    ]
    assert "Adults rise" not in made.aside.text


@pytest.mark.parametrize(
    ("markdown", "complaint"),
    [
        ("Figure: Adults", "fits 2 things.*\n  Figure: Adults rise.\n  Figure: Adults fall"),
        ("Figure: Larvae", 'slide "Headline": "Figure: Larvae" fits nothing'),
        ("Equation: 2.1", "fits nothing.*\n  Equation: 2.19"),
        ("Table:", "fits nothing"),
        ("Figure: Adults rise\n$$ x $$", "this has 2"),
        ("$$ x $$\nAnswer:\nFigure: Adults rise", "this has 2"),
    ],
)
def test_a_slide_that_cannot_be_made_is_named(slide, markdown, complaint):
    with pytest.raises(CommandError, match=complaint):
        slide(markdown)


def test_the_limits_catch_a_chapter_cut_up(written):
    deck = written(f"Notes:\nHello.\n## {'long ' * 15}\n$$ x $$\n{'word ' * 36}\nSection: Roots")
    assert list(breaches(deck)) == [
        "it has 2 slides, not 6 to 16",
        "slide 2 has 36 words, and may have 35",
        "slide 2 has a headline of more than 14 words",
        "slide 2 shows the chapter's prose, which belongs in the notes",
        "slide 2 has no notes",
    ]


def test_the_limits_catch_a_lecture_that_is_no_plan(written):
    deck = written(
        "Notes:\n- 45 min: Recall (2.19), (2.7), Theorem 3.4 and Lemma 2, but not $f(1.5)$.\n"
        "## Question: why?\nEquation: 2.19\nNotes:\n- 3 min: Ask.\nThen talk.\n"
        f"## A lemma\n> **Lemma 2.** So.\n\nAnswer:\nYes.\nNotes:\n- 1 min: {'word ' * 36}"
    )
    html = deck_page(deck, Chapter(new_notebook(cells=chapter()), has_run=False))
    assert list(breaches_of_a_lecture(deck, html)) == [
        "its cues take 49 minutes, not 50",
        'it needs 1 or more slides with "Working:"',
        'it needs 2 or more slides with "Answer:"',
        'slide 2 must have both "Question:" and "Answer:", or neither',
        'slide 3 must have both "Question:" and "Answer:", or neither',
        "slide 2 has notes that are not cues",
        "slide 3 has a cue of more than 35 words",
        "it cites (2.7), which no slide shows",
        "it cites Theorem 3.4, which no slide shows",
    ]


def test_one_deck_follows_a_lecturers_parameters(book):
    book.write_deck("1.1-decay", "# Decay\n## Half\n$\\frac{{{ half_life:.2f }}}{2}$\nClaim: Half")
    assert main(["slides", "decay", "-p", "mu", "0.1"]) == 0
    deck = BeautifulSoup(Path("decks/age/1.1-decay.html").read_text("utf-8"), "html.parser")
    title, half = deck.select(".body")
    assert "mu = 0.5, not 0.1" in title.text
    assert r"\frac{6.93}{2}" in half.text and "7 day" in half.text


def test_a_number_without_a_value_is_an_error_even_if_a_solution_has_it(book, capsys):
    Path("mine.md").write_text("# Decay\n## It is {{ answer }}")
    assert main(["slides", "decay", "--deck", "mine.md"]) == 1
    assert "{{ answer }} has no value: NameError" in capsys.readouterr().err


def test_a_file_that_is_not_a_deck_is_never_replaced(book, capsys):
    assert main(["slides", "decay"]) == 1
    assert "has no deck" in capsys.readouterr().err
    book.write_deck("1.1-decay", "# Decay")
    mine = Path("course/slides/age/1.1-decay.html")
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    assert main(["slides", "decay", "--out", "course/slides"]) == 1
    assert main(["notebooks", "course", "--slides", "--student"]) == 0
    assert mine.read_text() == "mine" and "Wrote 0 decks" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["slides 1.1-decay", "notebooks copies --slides", "book"])
def test_a_reveal_js_with_its_files_elsewhere_is_refused_before_anything_runs(
    command, book, tmp_path, monkeypatch, capsys
):
    package = tmp_path / "packages/sphinx_revealjs"
    (package / "_static/revealjs/dist/plugin").mkdir(parents=True)
    (package / "__init__.py").touch()
    for name in "LICENSE", "dist/reveal.js", "dist/reveal.css", "dist/plugin/notes.js":
        (package / "_static/revealjs" / name).touch()
    monkeypatch.syspath_prepend(package.parent)
    book.write("1.1-decay", [text("# Decay"), code("never_run")])
    book.write_deck("1.1-decay", "# Decay")
    assert main(command.split()) == 1
    assert "plugin/notes/notes.js from sphinx-revealjs" in capsys.readouterr().err
