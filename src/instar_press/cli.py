"""The ``instar`` command: its arguments, and the function that carries out each subcommand.

Each of those functions imports what it needs when it is called, so that ``--help`` and ``serve``
work without the package's ``book`` extra. book/commands.md describes the commands to their users.
"""

import argparse
import io
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from instar_press.errors import CommandError

_INTERRUPTED = 130  # The shell's exit status for Ctrl-C.
#: Modules of the ``book`` extra, without which no notebook can be run.
_TO_RUN_NOTEBOOKS = ("papermill", "ipykernel", "ipywidgets", "jupyter_book", "matplotlib")
#: One ships reveal.js, and the other the licence of MathJax.
_TO_WRITE_DECKS = ("sphinx_revealjs", "jupyterlite_core")
#: What a column of a class list can hold.
_COLUMN_ROLES = ("name", "first", "last", "id", "email", "login")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A verdict may hold letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _require(arguments.needs)
        arguments.command(arguments)
    except (CommandError, OSError) as error:
        print(f"instar: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("instar: interrupted", file=sys.stderr)
        return _INTERRUPTED
    return 0


def _require(modules: Sequence[str]) -> None:
    if missing := [module for module in modules if not find_spec(module)]:
        raise CommandError(
            f"This command needs the 'book' extra ({', '.join(missing)} not found). Install "
            'instar again with it: in a clone, pip install ".[book]"'
        )


def _book(arguments: argparse.Namespace) -> None:
    from instar_press import sources
    from instar_press.publishing import building

    building.build_book(sources.source_folder(), arguments.out, local_pyodide=arguments.pyodide)


def _serve(arguments: argparse.Namespace) -> None:
    from instar_press.browser import serving

    serving.serve(arguments.folder, arguments.port)


def _run(arguments: argparse.Namespace) -> None:
    from instar_press import cells, sources
    from instar_press.running import execution, parameters

    path = Path(arguments.notebook)
    if not path.is_file():
        source = sources.source_folder()
        notebooks = [page for page in sources.pages(source) if page.endswith(".ipynb")]
        path = source / sources.find_page(arguments.notebook, notebooks)
    notebook = cells.read_notebook(path)
    values = _given_parameters(arguments, parameters.default_parameters(notebook))
    if values:
        # Papermill would replace all the values of an earlier run with these.
        values = parameters.earlier_parameters(notebook) | values
    execution.run_to_file(path, values, arguments.out)


def _notebooks(arguments: argparse.Namespace) -> None:
    from instar_press import sources
    from instar_press.copies.notebooks import copy_notebooks
    from instar_press.course.folders import check_copy_folder

    check_copy_folder(arguments.folder, student=arguments.student)
    source = sources.source_folder()
    copy_notebooks(source, arguments.folder, student=arguments.student)
    if arguments.slides:
        _require(_TO_WRITE_DECKS)
        from instar_press.slides.writing import write_all_decks

        write_all_decks(source, arguments.folder / "slides", student=arguments.student)


def _slides(arguments: argparse.Namespace) -> None:
    from instar_press import cells, sources
    from instar_press.running.parameters import default_parameters
    from instar_press.slides import writing, written

    source = sources.source_folder()
    chapters = [page for page in sources.pages(source) if page.endswith(".ipynb")]
    page = sources.find_page(arguments.chapter, chapters)
    path = arguments.deck or written.deck_path(source, page)
    if not arguments.deck and not path.exists():
        raise CommandError(f"{page} has no deck. Write one, and name it with --deck.")
    values = _given_parameters(arguments, default_parameters(cells.read_notebook(source / page)))
    deck = written.read_deck(path)
    print(f"Reading {path}")
    writing.write_one_deck(source, page, deck, arguments.out, values, student=arguments.student)


def _given_parameters(
    arguments: argparse.Namespace, defaults: dict[str, object]
) -> dict[str, object]:
    from instar_press.running.parameters import read_parameters

    if len(arguments.file) > 1:
        raise CommandError("Give -f once, and -p for the values that differ from the file's.")
    file = arguments.file[0] if arguments.file else None
    return read_parameters(defaults, file, arguments.parameter)


def _assign(arguments: argparse.Namespace) -> None:
    from instar_press.course import assigning

    columns = _named_columns(arguments.column, _COLUMN_ROLES)
    assigning.assign(arguments.class_list, arguments.secret, arguments.out, columns)


def _mark(arguments: argparse.Namespace) -> None:
    from instar_press.course import marking

    if arguments.column and not arguments.gradebook:
        raise CommandError("--column names the columns of a gradebook. Give --gradebook too.")
    marking.mark(
        arguments.folder,
        arguments.submissions,
        arguments.out,
        sets=arguments.set,
        latest=arguments.latest,
        due=arguments.due,
        feedback_folder=arguments.feedback,
        export=arguments.gradebook,
        columns=_named_columns(arguments.column, (*_COLUMN_ROLES, "marks")),
    )


def _named_columns(given: Sequence[str], roles: Sequence[str]) -> dict[str, str]:
    named: dict[str, str] = {}
    for text in given:
        role, _, heading = (part.strip() for part in text.partition("="))
        if role not in roles or not heading:
            raise CommandError(
                f"--column {text} is not ROLE=HEADING, as in --column name=Nimi. The roles are "
                f"{', '.join(roles)}."
            )
        if named.setdefault(role, heading) != heading:
            raise CommandError(f"--column names two columns for the {role}. Give one.")
    return named


def _deadline(text: str) -> datetime:
    """A day with no time means the end of that day."""
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(text), time.max)
    with suppress(ValueError):
        if not (moment := datetime.fromisoformat(text)).tzinfo:
            return moment
    raise argparse.ArgumentTypeError('write it as 2026-02-27 or "2026-02-27 17:00", with no zone')


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="instar", description="Build, re-run or teach from Larval Competition and Delay."
    )
    parser.add_argument("--version", action="version", version=f"instar {version('instar')}")
    commands = parser.add_subparsers(required=True, title="commands")

    _define_book(commands.add_parser("book", help="run every notebook and write the book"))
    _define_serve(
        commands.add_parser("serve", help="serve the built book to this computer's browser")
    )
    _define_run(commands.add_parser("run", help="run one notebook with other parameters"))
    _define_notebooks(commands.add_parser("notebooks", help="copy the notebooks to a folder"))
    _define_slides(commands.add_parser("slides", help="write one chapter's lecture deck"))
    _define_assign(commands.add_parser("assign", help="write each student's own problem sets"))
    _define_mark(commands.add_parser("mark", help="mark the problem sets that students return"))
    return parser


def _define_book(book: argparse.ArgumentParser) -> None:
    book.set_defaults(
        command=_book, needs=(*_TO_RUN_NOTEBOOKS, *_TO_WRITE_DECKS, "jupyterlite_pyodide_kernel")
    )
    book.add_argument("--out", type=Path, default="_build", metavar="DIR", help="default: _build")
    book.add_argument(
        "--pyodide", type=Path, metavar="DIR", help="a Pyodide to put in the site, for use offline"
    )


def _define_serve(serve: argparse.ArgumentParser) -> None:
    serve.set_defaults(command=_serve, needs=())
    serve.add_argument(
        "folder", type=Path, nargs="?", default="_build", metavar="DIR", help="default: _build"
    )
    serve.add_argument("--port", type=int, default=8000, help="default: 8000")


def _define_run(run: argparse.ArgumentParser) -> None:
    run.set_defaults(command=_run, needs=_TO_RUN_NOTEBOOKS)
    run.add_argument("notebook", metavar="NOTEBOOK", help="a file, or a name like your-own-species")
    _define_parameters(run)
    run.add_argument("--out", type=Path, metavar="FILE", help="default: NOTEBOOK-run.ipynb")


def _define_slides(slides: argparse.ArgumentParser) -> None:
    slides.set_defaults(command=_slides, needs=(*_TO_RUN_NOTEBOOKS, *_TO_WRITE_DECKS))
    slides.add_argument("chapter", metavar="CHAPTER", help="a name like size/2-model")
    _define_parameters(slides)
    slides.add_argument("--deck", type=Path, metavar="FILE", help="your own Markdown for the deck")
    slides.add_argument("--student", action="store_true", help="leave the solutions out")
    slides.add_argument("--out", type=Path, default="decks", metavar="DIR", help="default: decks")


def _define_parameters(command: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes -1e-4 for an option, and has no public way to prevent it.
    command._negative_number_matcher = re.compile(r"-\.?\d")
    command.add_argument(
        "-p",
        dest="parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set one parameter; overrides the file",
    )
    # Every -f is kept, so that a second one can be refused and does not silently win.
    command.add_argument(
        "-f", dest="file", type=Path, action="append", default=[], help="a YAML or JSON file"
    )


def _define_notebooks(notebooks: argparse.ArgumentParser) -> None:
    notebooks.set_defaults(command=_notebooks, needs=_TO_RUN_NOTEBOOKS)
    notebooks.add_argument("folder", type=Path, metavar="DIR")
    notebooks.add_argument("--student", action="store_true", help="leave the solutions out")
    notebooks.add_argument("--slides", action="store_true", help="also write a deck for each")


def _define_assign(assign: argparse.ArgumentParser) -> None:
    assign.set_defaults(command=_assign, needs=_TO_RUN_NOTEBOOKS)
    assign.add_argument("class_list", type=Path, metavar="CLASS.csv", help="one student a row")
    assign.add_argument(
        "--secret", required=True, metavar="WORD", help="decides the numbers; make it long"
    )
    assign.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="gets students/ and keys/"
    )
    _define_columns(assign, f"what a column holds: {', '.join(_COLUMN_ROLES)}")


def _define_columns(command: argparse.ArgumentParser, help: str) -> None:
    command.add_argument("--column", action="append", default=[], metavar="ROLE=HEADING", help=help)


def _define_mark(mark: argparse.ArgumentParser) -> None:
    mark.set_defaults(command=_mark, needs=_TO_RUN_NOTEBOOKS)
    mark.add_argument("folder", type=Path, metavar="DIR", help="the folder that assign wrote")
    mark.add_argument("submissions", type=Path, metavar="SUBMISSIONS", help="a folder or zip file")
    mark.add_argument(
        "--out", type=Path, default="marks.csv", metavar="FILE", help="default: marks.csv"
    )
    mark.add_argument(
        "--set",
        type=int,
        action="append",
        default=[],
        metavar="N",
        help="the set to mark; default: every set that anyone returned",
    )
    mark.add_argument(
        "--latest", action="store_true", help="of a student's several files, mark the latest"
    )
    mark.add_argument(
        "--due", type=_deadline, metavar="TIME", help="note Blackboard's attempts after this time"
    )
    mark.add_argument("--feedback", type=Path, metavar="DIR", help="write a page for each student")
    mark.add_argument(
        "--gradebook", type=Path, metavar="FILE", help="a platform's export; a copy is filled in"
    )
    _define_columns(mark, "what a column of the gradebook holds: marks, or as for assign")
