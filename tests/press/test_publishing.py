import json
import subprocess
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

from instar_press.cli import main
from instar_press.errors import CommandError
from instar_press.publishing.building import build_book
from instar_press.publishing.output import install_site, prepare_output
from instar_press.sources import repository_url

from .small_book import SmallBook, code, text


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    book = SmallBook(folder / "source")
    book.write("2-end", [text("# End\n\n## Last words"), code("left_out_so_never_run")])
    book.write_deck("1.1-decay", "# Decay\n\n## It halves in {{ half_life:.2f }} days")
    only = ["book/welcome.md", "notebooks/age/1.1-decay.ipynb", "book/replication.md"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INSTAR_REPOSITORY_URL", "https://github.com/owner/book")
        patch.chdir(folder)
        build_book(book.folder, folder / "out", only)
    return folder


def page(built, name):
    return BeautifulSoup((built / f"out/html/{name}.html").read_text("utf-8"), "html.parser")


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_text() for p in folder.rglob("[!.]*.*")}


def publish(tmp_path, name, files):
    for file, content in files.items():
        (tmp_path / name / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name / file).write_text(content)
    prepare_output(tmp_path / "out")
    install_site(tmp_path / name, [], tmp_path / "out")
    return tmp_path / "out"


def test_a_chapter_links_to_its_deck_and_shows_nothing_of_it(built):
    chapter = page(built, "notebooks/age/1.1-decay")
    assert chapter.select_one("a.slides")["href"] == "../../slides/age/1.1-decay.html"
    assert page(built, "slides/age/1.1-decay").h2.text == "It halves in 1.39 days"
    assert "half_life:.2f" not in chapter.text
    assert not page(built, "notebooks/age/2-end").select("a.slides")


def test_tagged_cells_become_boxes(built):
    chapter = page(built, "notebooks/age/1.1-decay")
    assert [title.text.strip() for title in chapter.select(".box > .box-title")] == [
        r"Theorem 3.4 (small \(\mu\))",
        "Proof",
        "A caution",
        "Exercise 1 (pencil)",
        "Solution",
        "Exercise 2 (computer)",
        "Hint",
        "Solution",
    ]
    folded = chapter.select("details.box-solution:not([open])")[1].text
    assert "answer 42" in folded
    assert "Afterword" not in folded and "check_answer(" not in folded
    assert "split" not in chapter.select_one("div.math").text


@pytest.mark.parametrize("name", ["book/welcome", "notebooks/age/1.1-decay", "search"])
def test_the_footer_leads_to_the_licences(built, name):
    (link,) = page(built, name).select(".extra_footer a")
    target = (built / "out/html" / name).parent / link["href"]
    assert target.samefile(built / "out/html/lite/licences.txt")


def test_code_keeps_its_colours_and_its_text(built):
    block = page(built, "notebooks/age/1.1-decay").select_one(".box-solution .cell_input pre")
    assert block.text == 'answer = 6 * 7\nassert answer == 42\nprint("answer", answer)\n'
    assert block.select_one("span.k").text == "assert"


def test_a_cells_passing_verdicts_share_one_fold(built):
    (block,) = page(built, "notebooks/age/1.1-decay").select("details:not([open]) > ul.verdicts")
    assert block.parent.summary.text == "Checked: Half-life; Figure 2"
    assert [line.strong.text for line in block("li")] == [
        "Half-life: confirmed.",
        "Figure 2: reproduced.",
    ]


def test_an_equation_that_is_shown_nowhere_stops_the_build(book, tmp_path):
    book.edit("Solve (2.19)", "Solve (2.91)")
    with pytest.raises(CommandError, match=r"1.1-decay.*equation \(2.91\) .* shown nowhere"):
        build_book(book.folder, tmp_path / "out")


def test_citations_land_in_the_bibliography(built):
    link = page(built, "notebooks/age/1.1-decay").find("a", string="Cushing (1991)")
    assert link["href"] == "../../book/references.html#cushing1991"
    assert "juvenile vs. adult" in page(built, "book/references").find(id="cushing1991").text


def test_claims_reach_the_table_with_our_own_last(built):
    rows = json.loads((built / "out/claims.json").read_text("utf-8"))
    assert rows[1] == {
        "paper": "Cushing (1991)",
        "label": "Figure 2",
        "says": r"$|A|$ halves in $\ln 2/\mu$ days.",
        "found": "$t_{1/2} = 1.386$ days",
        "status": "reproduced",
        "notebook": "notebooks/age/1.1-decay.ipynb",
    }
    links = page(built, "book/replication").select("table.replication a")
    assert [link.text for link in links[::2]] == ["Figure 2", "Half-life"]
    assert links[0]["href"] == "../notebooks/age/1.1-decay.html#about-figure-2"
    assert links[1]["href"] == "../notebooks/age/1.1-decay.html#claim-figure-2"
    assert "halves" in page(built, "notebooks/age/1.1-decay").find(id="claim-figure-2").text


def test_pages_have_buttons_but_load_nothing_from_outside(built):
    chapter = page(built, "notebooks/age/1.1-decay")
    binder = chapter.select_one('a[href^="https://mybinder.org/v2/gh/owner/book/main"]')
    assert binder["href"].endswith("notebooks/age/1.1-decay.ipynb")
    assert not chapter.select('[src*="//"], link[href*="//"]')


def test_files_that_a_notebook_writes_are_discarded(built):
    assert not list(built.rglob("results"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("math.log(2) / mu", "math.log(3) / mu", "ClaimError: Cushing (1991), Figure 2"),
        ("mu = 1 / 2", "mu = 1 / 3", "not applicable"),
        ("mu = 1 / 2", "tau = 1; mu = 1 / 2", "omits tau"),
        ("import sys", "import sys, warnings; warnings.warn('rough')", "UserWarning: rough"),
    ],
    ids=["wrong model", "drifted value", "unstated parameter", "warning"],
)
def test_a_failed_build_says_why_and_keeps_the_last_book(book, tmp_path, capsys, old, new, message):
    out = publish(tmp_path, "good", {"index.html": "good"})
    book.edit(old, new)
    assert main(["book", "--out", str(out)]) == 1
    error = capsys.readouterr().err
    assert "notebooks/age/1.1-decay.ipynb failed in cell" in error
    assert message in error
    assert contents(out) == {"html/index.html": "good", "claims.json": "[]\n"}


def test_a_new_site_drops_old_pages_and_keeps_other_files(tmp_path):
    out = publish(tmp_path, "first", {"index.html": "1", "old/a.html": "1", "gone/b.html": "1"})
    (out / "html/old/mine.txt").write_text("mine")
    (out / "notes.txt").write_text("mine")
    for version in ("second", "third"):
        publish(tmp_path, version, {"index.html": version})
    assert contents(out) == {
        "html/index.html": "third",
        "html/old/mine.txt": "mine",
        "notes.txt": "mine",
        "claims.json": "[]\n",
    }


@pytest.mark.parametrize("name", ["html/index.html", "html/search.html", "claims.json"])
def test_a_file_that_is_not_ours_is_never_replaced(tmp_path, name):
    (tmp_path / "out/html").mkdir(parents=True)
    (tmp_path / "out" / name).write_text("mine")
    with pytest.raises(CommandError, match="not written by instar book"):
        publish(tmp_path, "site", {"index.html": "new", "search.html": "new"})
    assert contents(tmp_path / "out") == {name: "mine"}


def test_a_build_killed_between_its_renames_is_undone(tmp_path, monkeypatch):
    out = publish(tmp_path, "first", {"index.html": "good"})
    rename = Path.rename

    def rename_then_die(path, target):
        rename(path, target)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", rename_then_die)
        publish(tmp_path, "second", {"index.html": "new"})
    prepare_output(out)
    assert contents(out) == {"html/index.html": "good", "claims.json": "[]\n"}


@pytest.mark.parametrize(
    ("remote", "url"),
    [
        ("git@github.com:owner/book.git", "https://github.com/owner/book"),
        ("https://user:token@github.com/owner/book", "https://github.com/owner/book"),
        ("../elsewhere/book.git", None),
    ],
)
def test_the_repository_is_known_only_from_a_github_remote(book, remote, url):
    assert repository_url(book.folder) is None
    subprocess.run(["git", "init", "-q", book.folder], check=True)
    subprocess.run(["git", "-C", book.folder, "remote", "add", "origin", remote], check=True)
    assert repository_url(book.folder) == url
