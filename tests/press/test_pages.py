"""What the build does to a page, on scraps of HTML and on the book's own sources."""

from html import escape
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

from instar_press.errors import CommandError
from instar_press.pages.columns import keep_columns
from instar_press.pages.equations import link_equations, shown_equations
from instar_press.pages.glossary import Term, mark_terms
from instar_press.pages.highlighting import with_highlighting, without_highlighting

ROOT = Path(__file__).parents[2]
SHOWN = shown_equations(ROOT)


def linked(html, page):
    body = BeautifulSoup(html, "html.parser")
    complaints = list(link_equations(body, page, SHOWN))
    return [link["href"] for link in body.select("a.equation-link")], complaints


@pytest.mark.parametrize(
    ("html", "page", "part"),
    [
        ("<p>By (2.7),</p>", "notebooks/age/x", "2.1-cohort"),
        ("<p>By (2.7),</p>", "notebooks/size/x", "2-model"),
        ("<p>By (2.7),</p>", "notebooks/beyond/x", "../age/2.1-cohort"),
        ("<p>By (2.7) of the first\npaper</p>", "notebooks/size/x", "../age/2.1-cohort"),
        ("<p>(2.7) and (2.11) of <a>Cushing</a></p>", "notebooks/size/x", "../juvenile-adult/2-"),
        ("<dd>After Cushing. See (2.7).</dd>", "book/api", "../notebooks/juvenile-adult/2-"),
        ('<a href="../size/2-model.html">it (2.7)</a>', "notebooks/age/x", "../size/2-model"),
    ],
)
def test_one_number_leads_to_three_papers(html, page, part):
    links, complaints = linked(html, page)
    assert links[0].startswith(part) and links[0].endswith("#eq-2.7") and not complaints


def test_a_restated_equation_is_linked_on_its_own_page_and_code_is_left_alone():
    html = r'<div class="math">\[x \tag{2.19}\]</div><p>(2.19) <code>f(2.8)</code> (0.5)</p>'
    assert linked(html, "notebooks/beyond/x") == (["#eq-2.19"], [])


@pytest.mark.parametrize(
    ("html", "page", "names"),
    [
        ("<p>(2.7)</p>", "notebooks/size/x", []),
        ("<p>(2.19), and (2.7) of Cushing</p>", "notebooks/beyond/x", []),
        ("<p>(2.7) or (2.9)</p><p>(2.7)</p>", "notebooks/beyond/x", ["Liu 2016", "Liu 2016"]),
        (r'<div class="math">\[x \tag{2.7}\]</div>', "notebooks/size/x", ["Gourley 2017"]),
        (r'<div class="math">\[x \tag{2.19}\]</div>', "notebooks/age/x", []),
        (r'<div class="math">\[x \tag{2.7 of Cushing}\]</div>', "book/x", ["Cushing 1991"]),
    ],
)
def test_a_shared_number_says_whose_it_is_where_nothing_else_does(html, page, names):
    body = BeautifulSoup(html, "html.parser")
    link_equations(body, page, SHOWN)
    assert [name.text.strip() for name in body.select(".whose")] == names


def test_the_name_follows_the_whole_of_a_range():
    body = BeautifulSoup("<p>By (2.4)-(2.6),</p>", "html.parser")
    link_equations(body, "notebooks/beyond/x", SHOWN)
    assert body.text.split() == ["By", "(2.4)-(2.6)", "Liu", "2016,"]


def test_a_page_can_restate_two_papers_equations_of_one_number():
    displays = [
        rf'<div class="math">\[x \tag{{{tag}}}\]</div>' for tag in ("2.7 of Cushing", "2.7")
    ]
    html = "".join(displays) + "<p>(2.7), but (2.7) of Cushing</p>"
    assert linked(html, "notebooks/size/x") == (["#eq-2.7", "#eq-juvenile-adult-2.7"], [])
    with pytest.raises(CommandError, match="names no paper"):
        linked(html.replace("Cushing", "Smith"), "notebooks/size/x")


def test_a_number_that_only_another_paper_shows_is_a_complaint():
    _, (complaint,) = linked("<p>(2.19)</p>", "notebooks/size/x")
    assert complaint == "equation (2.19) of Gourley, Liu and Lou (2017) is shown nowhere"


def soup(html):
    return BeautifulSoup(html, "html.parser")


def printed(text):
    block = (
        f'<div class="output stream"><div class="highlight"><pre>{escape(text)}</pre></div></div>'
    )
    body = soup(f'<div class="cell_output">{block}</div>')
    keep_columns(body)
    return body


def test_two_printed_tables_keep_their_own_columns():
    body = printed("killing and slowing   9.5\nnone                 12.0\n\nr   1   2\nK   3   4\n")
    assert [[len(row("td")) for row in table("tr")] for table in body("table")] == [[2, 2], [3, 3]]


def test_a_printed_ranking_becomes_a_table_and_stays_text():
    body = printed(
        "Best first.\n"
        "                     AIC   behind\n"
        "larvae <b> kill   1692.8      0.0\n"
        "Rules with no biology, on the same counts:\n"
        "constant           998.2    205.4  unfinished\n"
    )
    assert [[cell.text.strip() for cell in row("td")] for row in body("tr")] == [
        ["", "AIC", "behind", ""],
        ["larvae <b> kill", "1692.8", "0.0", ""],
        ["Rules with no biology, on the same counts:"],
        ["constant", "998.2", "205.4", "unfinished"],
    ]
    assert body.p.text == "Best first.\n" and not body.b


@pytest.mark.parametrize(
    "text",
    ["[[ 1.   20.]\n [ 3.    4.]]", "one  line", "a  bb  c\na long first cell  d", "a b\nc d"],
)
def test_what_is_not_in_columns_is_left_as_printed(text):
    assert printed(text).pre.text == text


def test_wrapping_a_line_of_code_changes_no_character():
    block = '<pre><span></span><span class="k">if</span> a:\n\n    b &lt; 1\n</pre>'
    code = soup(with_highlighting(*without_highlighting(block)))
    assert code.text == "if a:\n\n    b < 1\n"
    assert [line["style"] for line in code.select(".line")][::2] == ["--indent:0ch", "--indent:4ch"]


def test_a_word_of_the_glossary_lands_where_it_is_defined():
    body = soup("<h1>Folds</h1><p>Two folds.</p><p>It is a <em>fold</em>.</p><p>Bistability.</p>")
    mark_terms(body, "page", [Term(word, "page", "") for word in ("Fold", "Bistable", "Cusp")])
    assert {landing["id"]: landing.parent.text for landing in body.select(".landing")} == {
        "term-fold": "It is a fold.",
        "term-bistable": "Bistability.",
        "term-cusp": "Folds",
    }
