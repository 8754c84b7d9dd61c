"""Running a chapter's cells in this kernel, as a fresh one would, and gathering what they show.

The cells get a namespace of their own and an empty folder, so nothing of an earlier run can pass
for this one's, and none of the user's files is replaced.
"""

import ast
import io
import linecache
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display

from instar.reading import Question
from instar.reading.cells import DOUBTS
from instar_press.cells import EXAMPLE_TAG, has_tag
from instar_press.forms.chapter import Cell, FormChapter
from instar_press.forms.upload import Upload

PRINTED = "printed"


class CellOutput(NamedTuple):
    #: By media type, or as ``PRINTED``.
    data: dict[str, Any]
    metadata: dict[str, Any]


@dataclass
class FormRun:
    cells: list[tuple[Cell, list[CellOutput]]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: What the chapter saved, by each file's name.
    files: dict[str, bytes] = field(default_factory=dict)


class Doubt(Exception):
    """The reader could go on, but has a question that the user has not yet seen."""

    def __init__(self, question: Question) -> None:
        self.question = question


def run_chapter(
    chapter: FormChapter,
    values: Mapping[str, object],
    upload: Upload | None,
    waived: set[str],
    progress: Callable[[float, str], None],
) -> FormRun:
    """``waived`` has the problems that need not be asked. ``progress`` takes a share, and words."""
    run, heading = FormRun(), "Starting"
    namespace: dict[str, object] = {"__name__": "__main__"}
    cells = [cell for cell in chapter.cells if not (values and has_tag(cell, EXAMPLE_TAG))]
    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        warnings.catch_warnings(record=True, action="default") as caught,
    ):
        given = upload.save_in(Path()) if upload else None
        for number, cell in enumerate(cells):
            outputs: list[CellOutput] = []
            run.cells.append((cell, outputs))
            if cell["cell_type"] != "code":
                lines = cell["source"].splitlines()
                heading = next((x[3:] for x in reversed(lines) if x.startswith("## ")), heading)
                continue

            def tell(news: str, share: float = number / len(cells), step: str = heading) -> None:
                progress(share, f"{step}: {news}" if news else step)

            tell("")
            with _asking_doubts(waived), _captured(outputs, tell):
                _execute(cell["source"], f"<{chapter.name}, cell {number + 1}>", namespace)
            if has_tag(cell, "parameters"):
                namespace |= values
        saved = [path for path in sorted(Path().rglob("*")) if path.is_file() and path != given]
        run.files = {path.name: path.read_bytes() for path in saved}
    # Those of other kinds are for programmers.
    doubts = (one for one in caught or () if issubclass(one.category, UserWarning))
    run.warnings = list(dict.fromkeys(str(one.message) for one in doubts))
    return run


def _execute(code: str, name: str, namespace: dict[str, object]) -> None:
    """As a notebook does, this shows the value of a last line that is an expression."""
    linecache.cache[name] = (len(code), None, code.splitlines(keepends=True), name)
    tree = ast.parse(code)
    last = tree.body[-1] if tree.body else None
    if isinstance(last, ast.Expr):
        tree.body.pop()
    exec(compile(tree, name, "exec"), namespace)
    if isinstance(last, ast.Expr):
        value = eval(compile(ast.Expression(last.value), name, "eval"), namespace)
        if value is not None and not code.rstrip().endswith(";"):
            display(value)


@contextmanager
def _asking_doubts(waived: set[str]) -> Iterator[None]:
    """A doubt comes before a plain error, of which it may be the cause."""
    heard: list[Question] = []
    listening, failure = DOUBTS.set(heard), None
    try:
        yield
    except Question:
        raise
    except ValueError as error:
        failure = error
    finally:
        DOUBTS.reset(listening)
    for question in heard:
        if question.problem not in waived:
            raise Doubt(question)
    if failure:
        raise failure


class _Writer(io.TextIOBase):
    def __init__(self, take: Callable[[str], None]) -> None:
        self._take = take

    def write(self, text: str) -> int:
        self._take(text)
        return len(text)


@contextmanager
def _captured(outputs: list[CellOutput], tell: Callable[[str], None]) -> Iterator[None]:
    """Gather what is printed and displayed, in order. Standard error has only lines of progress."""

    class Gatherer(DisplayPublisher):
        def publish(self, data: Any, metadata: Any = None, *_: Any, **__: Any) -> None:
            outputs.append(CellOutput(data, metadata or {}))

    def printed(text: str) -> None:
        if outputs and PRINTED in outputs[-1].data:
            outputs[-1].data[PRINTED] += text
        else:
            outputs.append(CellOutput({PRINTED: text}, {}))

    shell = InteractiveShell.instance()
    publisher, shell.display_pub = shell.display_pub, Gatherer()  # type: ignore[no-untyped-call]
    try:
        with (
            redirect_stdout(_Writer(printed)),
            redirect_stderr(_Writer(lambda text: tell(text.strip()))),
        ):
            yield
    finally:
        shell.display_pub = publisher
