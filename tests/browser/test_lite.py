"""Chapters run in the browser, from the link on their pages, and give native Python's numbers."""

import json
import re
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest
from bs4 import BeautifulSoup
from driving import PHONE, pixels_off, visit
from driving_lite import (
    NOTEBOOK,
    PATIENCE,
    edit,
    faults,
    outputs_when_finished,
    scroll_to,
    start_running,
    verdicts,
    wait_until_open,
    wheel_to,
)
from playwright.sync_api import expect

from instar import Founders, NoCompetition, Ricker, data, simulate
from instar_press.browser import pyodide


@pytest.fixture
def reader(browser, served):
    with browser.new_context(viewport={"width": 1400, "height": 1200}) as context:
        requested = []
        context.on("request", lambda request: requested.append(request.url))
        yield context.new_page()
    assert any(url.endswith("pyodide.asm.wasm") for url in requested)
    assert [url for url in requested if not url.startswith((served, "blob:", "data:"))] == []


def follow(page, served, chapter):
    page.goto(f"{served}notebooks/{chapter}.html")
    page.get_by_role("link", name="Run in your browser").click()
    wait_until_open(page, f"{chapter}.ipynb")


def test_a_chapter_runs_with_live_sliders_and_keeps_its_edits(reader, served, site):
    page, chapter = reader, "age/1-introduction"
    follow(page, served, chapter)
    start_running(page)
    outputs = outputs_when_finished(page)
    rows = json.loads((site.parent / "claims.json").read_text("utf-8"))
    native = [(r["label"], r["status"], r["found"]) for r in rows if chapter in r["notebook"]]
    assert (faults(outputs), verdicts(outputs)) == ([], native)

    scroll_to(page, "End of the exercises")
    wheel_to(page, page.get_by_role("heading", name="End of the exercises"))
    hint = page.get_by_text("lists the Hopf points").filter(visible=True)
    solution = page.get_by_text(
        re.compile("Two Hopf points|onset, ending =|shortest_delay is right")
    )
    expect(hint).to_be_hidden()
    expect(solution.filter(visible=True)).to_have_count(0)
    page.get_by_text("Hint", exact=True).click()
    expect(hint).to_be_visible()
    page.locator(".jp-showHiddenCellsButton").last.click()
    expect(solution.filter(visible=True)).to_have_count(3)

    scroll_to(page, "play=True")
    player = page.locator(".instar-live .instar-track")
    day = player.locator(".widget-readout")
    opening_day = day.text_content()
    player.get_by_role("button", name="Play").click()
    expect(day).not_to_have_text(opening_day)
    expect(player.get_by_role("button", name="Play")).to_be_visible(timeout=PATIENCE)
    expect(day).to_have_text("60")  # It has played to the end, which is four delays.

    scroll_to(page, "def boom_and_bust(")
    explorer = page.locator(".instar-live").filter(has_text="adult lifespan")
    on_page = BeautifulSoup((site / f"notebooks/{chapter}.html").read_bytes(), "html.parser")
    caption = on_page.select_one("figure:has([aria-label^='adult lifespan']) .caption-number")
    number = caption.text.removeprefix("Figure ").rstrip(".")
    expect(explorer.locator(".instar-caption")).to_have_attribute("data-number", number)
    line = explorer.locator(".instar-lines path").first
    before = line.get_attribute("d")
    explorer.locator(".noUi-handle").first.press("ArrowLeft")
    expect(line).not_to_have_attribute("d", before)
    days = np.array([60, 150, 300])
    # The other slider is still at the chapter's parameter.
    lifespan = float(explorer.locator(".widget-readout").first.text_content())
    insect = NoCompetition(Ricker(r=2, K=1000), mu_j=1 / 15, mu_a=1 / lifespan, tau=15)
    run = simulate(insect, Founders(10), 300)
    assert max(pixels_off(explorer, 0, np.column_stack([days, run.adults(days)]))) <= 1

    edit(page, "tau = 15  #", "tau = 30  #")
    start_running(page)
    outputs = outputs_when_finished(page)
    assert faults(outputs) == []
    assert verdicts(outputs)[1][1] == "holds for your values"
    assert verdicts(outputs)[1][2].startswith(f"{np.exp(-1):.1%} survive")

    page.wait_for_function(f"!{NOTEBOOK}.model.dirty")
    page.reload()
    wait_until_open(page, f"{chapter}.ipynb")
    assert "tau = 30  #" in page.evaluate(f"{NOTEBOOK}.model.toString()")

    scroll_to(page, "From ages to a delay")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="one notation").click()
    expect(opened.value.locator("article h1")).to_contain_text("Notation")
    scroll_to(page, "The next part")
    page.get_by_role("link", name=re.compile(r"The\s+next\s+part")).click()
    heading = page.get_by_role("heading", name="Growing up takes longer")
    expect(heading).to_be_visible(timeout=PATIENCE)


def test_a_reader_uploads_a_file_and_downloads_results(reader, served, tmp_path):
    page = reader
    follow(page, served, "appendix/your-own-species")
    (tmp_path / "k.txt").write_text("1e-4")
    with page.expect_file_chooser() as choosing:
        page.get_by_title("Upload Files").first.click()
    choosing.value.set_files(tmp_path / "k.txt")
    listing = page.locator(".jp-DirListing-content")
    expect(listing.get_by_text("k.txt")).to_be_visible()
    edit(page, 'model = "AgeStructured"', 'model = "CohortCompetition"')
    edit(page, "r = 10  #", "r = 2  #")
    edit(page, "k = 1e-4  #", 'k = float(open("k.txt").read())  #')
    start_running(page)
    assert faults(outputs_when_finished(page)) == []

    listing.get_by_text("species", exact=True).dblclick(timeout=PATIENCE)
    listing.get_by_text("equilibria.csv").click(button="right")
    with page.expect_download() as downloading:
        page.get_by_role("menuitem", name="Download", exact=True).click()
    positive = Path(downloading.value.path()).read_text().splitlines()[-1]
    assert float(positive.split(",")[0]) == pytest.approx(4184.2024368, rel=1e-9)


def test_a_field_worker_gets_from_the_welcome_page_to_a_report_on_a_phone(reader, served, tmp_path):
    page, book = reader, openpyxl.Workbook()
    days = np.arange(40, 160, 4)
    run = simulate(NoCompetition(Ricker(8.5, 600), 0.006, 0.27, 15.6), 100, 160)
    flies = run.adults(days) * np.random.default_rng(0).lognormal(0, 0.2, days.size)
    book.active.append(["day", "<b>eggs</b>", "adults"])
    for day, count in zip(days.tolist(), flies.round().tolist(), strict=True):
        book.active.append([day, day % 7, count])
    book.save(tmp_path / "cage.xlsx")
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    form, alert = page.locator(".instar-form"), page.get_by_role("alert").filter(visible=True)

    def press(words):
        form.get_by_role("button", name=words, exact=True).click()

    def choose(name):
        with page.expect_file_chooser(timeout=PATIENCE) as choosing:
            form.get_by_role("button", name="Choose a file").click(timeout=PATIENCE)
        choosing.value.set_files(tmp_path / name)

    # The path has five steps, which are numbered. The rest are mistakes.
    page.set_viewport_size(PHONE)
    page.goto(f"{served}book/welcome.html")
    page.get_by_role("link", name="a file of counts through time").click()  # 1
    choose("old.xls")
    expect(alert).to_have_text("This is an old or a locked Excel file; save it as .xlsx or .csv.")
    choose("cage.xlsx")  # 2
    expect(form.get_by_role("columnheader", name="<b>eggs</b>")).to_be_visible()
    form.get_by_label("The shortest and longest").fill("19, 13")
    form.get_by_label("The adults alive").select_option("day")
    form.get_by_label("The times or dates").select_option("day")
    press("Run")
    expect(alert).to_contain_text("both name the column 'day'", timeout=PATIENCE)
    form.get_by_label("The adults alive").select_option("(not chosen)")
    press("Run")  # 3
    expect(alert).to_contain_text("could each be the counts")
    press("adults")  # 4
    expect(alert).to_contain_text("stage must be the shortest and longest")
    page.locator(".instar-message").get_by_role("textbox").fill("13, 19")
    press("Try again")
    expect(form.get_by_role("status")).to_contain_text("The ranking", timeout=PATIENCE)
    expect(form.get_by_role("heading", name="Conclusion")).to_be_in_viewport(timeout=PATIENCE)
    assert form.evaluate("form => form.scrollWidth <= innerWidth")
    with page.expect_download() as downloading:
        form.get_by_role("link", name="Download the report").click()  # 5
    downloading.value.save_as(report := tmp_path / downloading.value.suggested_filename)

    with page.context.browser.new_page(viewport=PHONE, offline=True) as opened:
        opened.goto(report.as_uri())
        words = opened.locator("main").inner_text()
        assert words.index('they favour "a scramble') < words.index("Where it came from")
        assert "This is from your file cage.xlsx" in words and "not used: '<b>eggs</b>'" in words
        widths = opened.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 4 and all(widths)
        assert opened.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.fixture
def native_tables():
    loaders = [name for name in data.__all__ if name != "DataUnavailable"]
    return {name: repr(getattr(data, name)().tolist()) for name in loaders}


def test_the_loaders_give_the_same_tables_with_no_request_elsewhere(native_tables, reader, served):
    page = reader
    follow(page, served, "real/1-blowflies")
    program = f"""from instar import data
for name in {list(native_tables)}:
    print(getattr(data, name)().tolist())"""
    page.evaluate(
        f"""source => {{
          const notebook = {NOTEBOOK}.model.sharedModel;
          const isSetUp = cell => cell.cell_type === "code" && cell.source.includes("piplite");
          notebook.cells.filter(cell => cell.cell_type === "code" && !isSetUp(cell))
            .forEach((cell, index) => {{ cell.source = index ? "" : source; }});
        }}""",
        program,
    )
    start_running(page)
    outputs = outputs_when_finished(page)
    assert faults(outputs) == []
    printed = "".join("".join(output.get("text", "")) for output in outputs)
    assert printed.splitlines() == list(native_tables.values())


def test_from_a_disk_the_link_says_to_serve_the_book(page, site):
    visit(page, site / "notebooks/age/1-introduction.html")
    expect(page.get_by_role("alert").filter(has_text="instar serve")).to_have_count(0)
    page.get_by_role("link", name="Run in your browser").click()
    expect(page.get_by_role("alert").filter(has_text="instar serve")).to_be_visible()


def test_every_chapter_is_in_the_site_with_its_student_copy(site):
    for page in site.glob("notebooks/*/*.html"):
        links = re.findall(r'href="../../lite/lab/index.html\?path=(.*?)"', page.read_text("utf-8"))
        whole, student = ((site / "lite/files" / link).read_text("utf-8") for link in links)
        assert "#### Solution" in whole and not re.search(r"(# |\*\*)Solution", student)
        for target in re.findall(r"instar-site:/([^)#]*)", whole + student):
            assert (site / re.sub(r"\w+/index.html\?path=", "files/", target)).is_file()
    local = (site / "lite/pyodide").exists()
    assert (pyodide.CDN in (site / "lite/jupyter-lite.json").read_text("utf-8")) != local


def test_the_site_carries_the_licences_of_what_it_copies(site):
    text = (site / "lite/licences.txt").read_text("utf-8")
    for holder in ("JupyterLite Contributors", "Project Jupyter", "Sphinx team", "SIL OFL"):
        assert holder in text
    assert re.search(r"MathJax\n=+\s+Apache License", text)
    for wheel in site.glob("lite/**/*.whl"):
        with ZipFile(wheel) as archive:
            has_licence = re.search("LICEN[CS]E", " ".join(archive.namelist()))
        assert has_licence or wheel.parent.name == "pyodide", wheel.name
