"""A reader's files keep their bytes, and errors and old results are seen. One page serves all."""

import hashlib
import json
import random
from pathlib import Path

import nbformat
import pytest
from driving import DESKTOP, PHONE
from driving_lite import (
    NOTEBOOK,
    PATIENCE,
    edit,
    faults,
    outputs_when_finished,
    scroll_to,
    start_running,
    upload,
    wait_until_open,
    wait_until_stored,
)
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from playwright.sync_api import expect

TABLE = "día;größe\r\n1;2\r\n"
CHUNK = 1024 * 1024  # JupyterLab uploads a larger file in pieces of this size.
FILES = {
    "windows.csv": TABLE.encode("cp1252"),
    "wide.txt": TABLE.encode("utf-16"),
    "marked.yml": TABLE.encode("utf-8-sig"),
    "mac.tsv": TABLE.replace("\n", "").encode("mac-roman"),
    "plain.txt": TABLE.encode(),
    "spaced.json": b'{ "tau": 12.0 }\r\n',
    "bare": bytes(range(256)),
    "book.xlsx": bytes(range(256)),
    "empty.csv": b"",
    "large.csv": random.Random(0).randbytes(2 * CHUNK + 1),
}
PARAMETERS = 'data = "first"'
CHAPTER = [
    new_code_cell("pass  # the test's own code"),
    new_code_cell(PARAMETERS, metadata={"tags": ["parameters"], "instar_original": PARAMETERS}),
    new_code_cell('found = {"first": 1, "second": 2}[data]'),
    new_markdown_cell("The example has one.", metadata={"tags": ["example"]}),
    new_code_cell('print("It has", found)'),
]


def long_text(label):
    return [new_markdown_cell(f"{label} {n}\n\n" + "Words.\n\n" * 10) for n in range(8)]


@pytest.fixture(scope="module")
def page(browser, served):
    """A long notebook, itself uploaded in chunks. Its risky cell is folded, in a folded section."""
    cells = [
        new_code_cell("pass  # the test's own code"),
        *long_text("Before"),
        new_markdown_cell("## Folded", metadata={"jp-MarkdownHeadingCollapsed": True}),
        new_code_cell("share = 1 / 1", metadata={"jupyter": {"source_hidden": True}}),
        new_markdown_cell("## Open"),
        *long_text("After"),
        new_code_cell("print('✓ share is', share)"),
    ]
    kernel = {"name": "python", "display_name": "Python (Pyodide)"}
    notebook = new_notebook(cells=cells, metadata={"kernelspec": kernel})
    chapter = new_notebook(cells=CHAPTER, metadata={"kernelspec": kernel})
    with browser.new_context(viewport=DESKTOP) as context:
        page = context.new_page()
        page.goto(f"{served}lite/lab/index.html")
        listed(page, "age").dblclick()
        expect(listed(page, "1-introduction.ipynb")).to_be_visible()
        upload(page, {"trial.ipynb": (nbformat.writes(notebook) + " " * CHUNK).encode()})
        upload(page, {"chapter.ipynb": nbformat.writes(chapter).encode()})
        # Both kernels start at once.
        open_file(page, "chapter.ipynb")
        open_file(page, "trial.ipynb")
        wait_until_open(page, "age/trial.ipynb")
        yield page


def listed(page, name):
    return page.locator(".jp-DirListing-content").get_by_text(name, exact=True)


def open_file(page, name):
    listed(page, name).dblclick()


def drop(page, files):
    """Chromium's own drag and drop, of files on the disk, onto the foot of the list."""
    box = page.locator(".jp-DirListing-content").bounding_box()
    place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] - 10}
    dragged = {"items": [], "files": [str(file) for file in files], "dragOperationsMask": 1}
    session = page.context.new_cdp_session(page)
    for event in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": event, "data": dragged, **place})


def downloaded(page, name):
    listed(page, name).click(button="right")
    with page.expect_download() as downloading:
        page.get_by_role("menuitem", name="Download", exact=True).click()
    return Path(downloading.value.path()).read_bytes()


def printed_by(page, code):
    page.evaluate(f"code => {{ {NOTEBOOK}.model.cells.get(0).sharedModel.source = code }}", code)
    run_cell(page, code)
    outputs = page.evaluate(f"{NOTEBOOK}.model.cells.get(0).outputs.toJSON()")
    assert faults(outputs) == []
    return "".join("".join(output["text"]) for output in outputs)


def run_cell(page, text):
    page.evaluate(
        f"""text => {{
          const notebook = {NOTEBOOK}.content;
          notebook.activeCellIndex = notebook.widgets.findIndex(
            cell => cell.model.sharedModel.source.includes(text));
          return jupyterapp.commands.execute("notebook:run-cell");
        }}""",
        text,
    )


def test_uploaded_and_dropped_files_reach_python_byte_for_byte(page, tmp_path):
    upload(page, FILES)
    dropped = {f"dropped-{name}": content for name, content in FILES.items()}
    for name, content in dropped.items():
        (tmp_path / name).write_bytes(content)
    drop(page, tmp_path.iterdir())
    wait_until_stored(page, dropped)
    sent = FILES | dropped
    code = (
        f"import hashlib, pathlib\nfor name in {list(sent)}:\n"
        "    print(hashlib.sha256(pathlib.Path(name).read_bytes()).hexdigest())"
    )
    read = dict(zip(sent, printed_by(page, code).split(), strict=True))
    assert read == {name: hashlib.sha256(content).hexdigest() for name, content in sent.items()}
    for name in ("wide.txt", "bare", "large.csv"):
        assert downloaded(page, name) == FILES[name]


def test_files_that_python_writes_download_byte_for_byte(page):
    written = {f"out-{name}": FILES[name] for name in ("windows.csv", "marked.yml", "spaced.json")}
    code = (
        f"import pathlib\nfor name, content in {written}.items():\n"
        "    pathlib.Path(name).write_bytes(b'a longer first draft' * 9)\n"
        "    pathlib.Path(name).write_bytes(content)"
    )
    printed_by(page, code)
    page.evaluate("jupyterapp.commands.execute('filebrowser:refresh')")
    assert {name: downloaded(page, name) for name in written} == written
    assert json.loads(downloaded(page, "trial.ipynb"))["nbformat"] == 4


def test_the_editor_opens_utf8_and_refuses_what_it_would_spoil(page):
    upload(page, {"notes.txt": TABLE.encode(), "old.txt": TABLE.encode("cp1252")})
    open_file(page, "old.txt")
    expect(page.locator(".jp-Dialog")).to_contain_text("old.txt is not UTF-8 text")
    page.locator(".jp-Dialog-footer button").click()
    open_file(page, "notes.txt")
    editor = page.locator(".jp-FileEditor .cm-content").filter(has_text="día;größe")
    editor.press("Control+End")
    editor.press_sequentially("3;4")
    page.evaluate(f"{NOTEBOOK}.context.save()")
    open_file(page, "trial.ipynb")
    wait_until_open(page, "age/trial.ipynb")
    code = "for name in 'notes.txt', 'old.txt': print(open(name, 'rb').read().hex())"
    edited, refused = map(bytes.fromhex, printed_by(page, code).split())
    assert (edited, refused) == (f"{TABLE}3;4".encode(), TABLE.encode("cp1252"))


def test_the_reader_is_brought_to_an_error_and_warned_of_older_outputs(page):
    message = page.locator(".jp-OutputArea-output").get_by_text("ZeroDivisionError").last
    button = page.get_by_role("button", name="Go to the error")
    tick = page.locator(".jp-OutputArea-output").get_by_text("✓ share is")
    stale = page.locator(".instar-stale")

    edit(page, "1 / 1", "1 / 0")
    start_running(page)
    outputs_when_finished(page)
    expect(message).to_be_in_viewport()
    expect(page.locator(".cm-line").get_by_text("share = 1 / 0")).to_be_in_viewport()
    expect(page.locator(".jp-KernelStatus-success").filter(visible=True)).to_have_count(0)
    scroll_to(page, "✓")
    expect(message).not_to_be_in_viewport()
    button.click()
    expect(message).to_be_in_viewport()

    edit(page, "1 / 0", "1 / 1")
    start_running(page)
    assert faults(outputs_when_finished(page)) == []
    expect(button).to_be_hidden()
    expect(tick).to_be_visible()
    expect(stale).to_have_count(0)

    edit(page, "1 / 1", "1 / 0")
    run_cell(page, "1 / 0")
    expect(message).to_be_in_viewport()
    edit(page, "1 / 0", "1 / 2")
    run_cell(page, "1 / 2")
    scroll_to(page, "✓")
    expect(stale).to_contain_text("✓ share is 1.0")
    run_cell(page, "✓")
    expect(tick).to_contain_text("0.5")
    expect(stale).to_have_count(0)


def switch_to(page, name):
    page.evaluate("path => jupyterapp.commands.execute('docmanager:open', {path})", f"age/{name}")
    wait_until_open(page, f"age/{name}")


def test_two_kernels_that_read_files_at_once_each_get_their_own(page):
    upload(page, {"one.txt": b"1", "two.txt": b"22"})
    statuses = page.evaluate(
        """async patience => {
          const panels = [...jupyterapp.shell.widgets()].filter(panel => panel.sessionContext);
          const kernels = panels.map(panel => panel.sessionContext.session.kernel);
          const run = (kernel, code) => kernel.requestExecute({ code }).done;
          const read = (kernel, name, text) =>
            run(kernel, `for _ in range(20): assert open("${name}").read() == "${text}"`);
          const readAtOnce = async () => {
            await Promise.all(kernels.map(kernel => run(kernel, "pass")));
            return Promise.all([read(kernels[0], "one.txt", 1), read(kernels[1], "two.txt", 22)]);
          };
          // A kernel that has crashed never replies.
          const noReply = new Promise(resolve => setTimeout(resolve, patience, []));
          const replies = await Promise.race([readAtOnce(), noReply]);
          return replies.map(reply => reply.content.status);
        }""",
        PATIENCE,
    )
    assert statuses == ["ok", "ok"]


def test_saves_that_overlap_are_not_taken_for_someone_elses_edit(page):
    switch_to(page, "trial.ipynb")
    outcome = page.evaluate(
        f"""async () => {{
          const {{ context }} = {NOTEBOOK}, {{ contents }} = jupyterapp.serviceManager;
          const pause = time => new Promise(resolve => setTimeout(resolve, time));
          const quickSave = contents.save;
          // As on a busy computer: the file has changed some time before the notebook hears of it.
          let written;
          const isWritten = new Promise(resolve => (written = resolve));
          contents.save = async (...request) => {{
            const file = await quickSave(...request);
            written();
            return pause(1000).then(() => file);
          }};
          await pause(1000);
          const both = Promise.all([context.save(), isWritten.then(() => context.save())]);
          const dialog = (async () => {{
            const isAsked = () => document.querySelector(".jp-Dialog");
            while (contents.save !== quickSave && !isAsked()) await pause(50);
            return "File Changed";
          }})();
          const outcome = await Promise.race([both.then(() => "saved"), dialog]);
          contents.save = quickSave;
          return outcome;
        }}"""
    )
    assert outcome == "saved"


def test_running_one_cell_of_a_chapter_never_shows_the_result_of_other_values(page):
    switch_to(page, "chapter.ipynb")
    notebook = page.locator(".jp-NotebookPanel").filter(visible=True)
    result = notebook.locator(".jp-OutputArea-output").get_by_text("It has")
    example, stale = notebook.get_by_text("The example has one."), notebook.locator(".instar-stale")

    run_cell(page, "It has")  # Nothing above it has run, as after a reload.
    expect(result).to_have_text("It has 1", timeout=PATIENCE)
    expect(example.last).to_be_visible()

    edit(page, 'data = "first"', 'data = "absent"')
    expect(stale).to_contain_text("It has 1")
    expect(example.last).to_be_hidden()
    for _ in range(2):
        run_cell(page, "It has")
        expect(notebook.get_by_text("KeyError").last).to_be_visible()
        expect(stale).to_contain_text("It has 1")

    edit(page, 'data = "absent"', 'data = "second"')
    run_cell(page, "It has")
    expect(result).to_have_text("It has 2")
    expect(stale).to_have_count(0)


def test_on_a_phone_a_chapter_opens_as_wide_as_the_screen_allows(browser, served):
    with browser.new_page(viewport=PHONE) as phone:
        phone.goto(f"{served}lite/lab/index.html?path=age/1-introduction.ipynb")
        wait_until_open(phone, "age/1-introduction.ipynb")
        # JupyterLite opens its list of files last of all, at the notebook's folder.
        files = phone.locator(".jp-DirListing-content")
        expect(files).to_contain_text("1-introduction.ipynb", timeout=PATIENCE)
        phone.evaluate("jupyterapp.commands.execute('filebrowser:go-to-path', {path: 'age'})")
        expect(files).to_be_hidden()
        phone.wait_for_function(f"{NOTEBOOK}.node.offsetWidth > 0.75 * innerWidth")
        phone.locator(".jp-SideBar [data-id='filebrowser']").click()
        expect(files).to_be_visible()
