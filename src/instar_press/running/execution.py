"""Running one notebook under papermill, in a kernel of this same Python.

``execute`` returns the notebook with its outputs, or raises an error that names the failed cell.
``batch.py`` calls it for the book. ``run_to_file`` calls it for ``instar run``.
"""

import ast
import logging
import os
import re
import shlex
import sqlite3
import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
import zmq.asyncio
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from nbformat.sign import NotebookNotary

from instar.compendium.verdicts import NOTICE_KEY, ROW_KEY
from instar.data import DataUnavailable
from instar.files import could_not_write, written_whole
from instar.reading import Question
from instar.reports.options import typed_columns
from instar_press import sources
from instar_press.cells import (
    CONCLUSION_TAG,
    EXAMPLE_TAG,
    NUMBERS_TAG,
    has_tag,
    outputs,
    read_notebook,
)
from instar_press.errors import CommandError
from instar_press.running.forking import INLINE_FIGURES, ForkingProvisioner
from instar_press.running.parameters import default_parameters
from instar_press.scratch import lack_of_room_in, scratch_folder

#: Code that speeds up a new kernel. Imports and figures make many lasting objects, which the
#: garbage collector would otherwise examine again and again.
_FEWER_COLLECTIONS = "import gc; gc.set_threshold(200_000); del gc"
#: The path of a socket may have about a hundred bytes, and the kernel adds to this one.
_LONGEST_SOCKET = 90
#: The tags of the cells that are added for a run, which the numbering of cells must not count.
_ADDED_FOR_A_RUN = ("injected-parameters", "papermill-error-cell-tag", NUMBERS_TAG)
#: The errors with which the package and the chapters refuse what they are given.
_REFUSALS = ("ValueError", "Question", "FileNotFoundError", "IsADirectoryError", "PermissionError")
#: One way to settle a reader's question, as in ``sheet='Cage 1'`` or ``time=['year', 'week']``.
_ANSWER = re.compile(r"""(?P<name>\w+)=(?P<value>'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|\[.*?\])""")
#: What colours text on a terminal.
COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")

# Papermill's advice, such as to install a code formatter, does not concern our users.
logging.getLogger("papermill").setLevel(logging.CRITICAL)


class NotebookError(CommandError):
    """A cell failed. ``notebook`` holds the outputs up to that cell."""

    def __init__(self, name: str, notebook: NotebookNode, cell: NotebookNode, error: str) -> None:
        number = 1
        for earlier in notebook.cells[: notebook.cells.index(cell)]:
            if not any(has_tag(earlier, tag) for tag in _ADDED_FOR_A_RUN):
                number += 1
        source = "".join(f"    {line}\n" for line in cell.source.splitlines())
        super().__init__(f"{name} failed in cell {number}:\n\n{source}\n{error}")
        self.notebook, self.error = notebook, error


class NotebookRefusal(NotebookError):
    """A cell refused a value or a file, for the reason in ``error``."""


class NotebookLacksData(NotebookError):
    """A cell asked for a data set that is unavailable."""


def execute(
    notebook: NotebookNode,
    name: str,
    folder: Path | None,
    parameters: Mapping[str, object] | None = None,
    environment: Mapping[str, str] | None = None,
    before_cell: Callable[..., None] | None = None,
    forked: bool = False,
) -> NotebookNode:
    """A copy of ``notebook`` with its outputs, run with ``folder`` as its working directory.

    With no folder it runs in an empty one, and the files that it writes are discarded. A
    ``forked`` kernel saves time if there are many to start, on the systems that allow one.
    """
    with scratch_folder("instar-") as scratch:
        empty_folder = scratch / "files"
        empty_folder.mkdir()
        file = scratch / "notebook.ipynb"
        nbformat.write(notebook, file)
        # Papermill would fill in any braces in a path, as if it were a template.
        escaped_path = str(file).replace("{", "{{").replace("}", "}}")
        try:
            executed: NotebookNode = papermill.execute_notebook(
                input_path=escaped_path,
                output_path=escaped_path,
                parameters=parameters,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                kernel_manager_class=_own_kernel(str(scratch), environment or {}, forked),
                resources={"metadata": {"path": str(folder or empty_folder)}},
                # A graceful end flushes open files, but now and then it hangs for seconds.
                shutdown_kernel="graceful" if folder else "immediate",
                on_cell_start=before_cell,
                request_save_on_cell_execute=False,
            )
        except papermill.PapermillExecutionError as error:
            if error.ename == OSError.__name__ and (no_room := lack_of_room_in(error.evalue)):
                # The notebook is not at fault, and its stump must not replace an earlier result.
                raise could_not_write(f"the files of {name}", no_room) from error
            raise _cell_failure(name, read_notebook(file), error) from error
        except DeadKernelError as error:
            raise CommandError(f"{name} failed: its kernel died. Is memory short?") from error
    return executed


def _cell_failure(
    name: str, run_so_far: NotebookNode, error: papermill.PapermillExecutionError
) -> NotebookError:
    failed_cell = next(
        cell for cell in run_so_far.cells if cell.metadata.get("papermill", {}).get("exception")
    )
    message = COLOUR_CODE.sub("", f"{error.ename}: {error.evalue}")
    kind = NotebookLacksData if error.ename == DataUnavailable.__name__ else NotebookError
    if error.ename in _REFUSALS:
        kind = NotebookRefusal
    return kind(name, run_so_far, failed_cell, message)


def run_to_file(path: Path, parameters: Mapping[str, object], out: Path | None) -> None:
    """Run one notebook in the current directory, print its text and save it with its outputs."""
    is_named, out = out is not None, out or _unused_name(path.stem)
    if out.exists() and (out.samefile(path) or not _is_earlier_run(out)):
        raise CommandError(f"{out} exists and would be lost. Give --out another name.")
    out.parent.mkdir(parents=True, exist_ok=True)
    print(f"Running {path}", flush=True)
    notebook = read_notebook(path)
    defaults = default_parameters(notebook)
    has_other_values = any(defaults.get(name) != value for name, value in parameters.items())
    try:
        executed = execute(notebook, path.name, Path.cwd(), parameters)
    except NotebookError as error:
        # In a notebook of the user's own, the code is as likely to be at fault as the values.
        is_ours = path.is_relative_to(sources.source_folder()) or any(
            has_tag(cell, CONCLUSION_TAG) for cell in notebook.cells
        )
        is_a_mistake = isinstance(error, NotebookRefusal) and has_other_values and is_ours
        try:
            if is_named or not is_a_mistake:  # An earlier run must not pass for this one.
                _save(error.notebook, out, has_other_values)
        except OSError as unsaved:
            raise CommandError(f"{error}\n\n{unsaved}") from error
        if is_a_mistake:
            raise CommandError(_for_the_command_line(error.error, defaults)) from error
        raise CommandError(f"{error}\n\nThe run so far, with the traceback, is in {out}") from error
    _save(executed, out, has_other_values)
    _trust(out)
    _print_text_and_verdicts(executed)
    print(f"Wrote {out}")


def _for_the_command_line(error: str, parameters: Collection[str]) -> str:
    """An error without its type, and with the answers to a question as they would be typed."""

    def option(answer: re.Match[str]) -> str:
        name = answer["name"] if answer["name"] in parameters else f"{answer['name']}_column"
        return f"-p {name} {shlex.quote(typed_columns(ast.literal_eval(answer['value'])))}"

    kind, _, message = error.partition(": ")
    if kind != Question.__name__:
        return message
    problem, give, answers = message.rpartition(". Give ")
    with suppress(ValueError, SyntaxError):
        answers = _ANSWER.sub(option, answers)
    return problem + give + answers


def _save(notebook: NotebookNode, out: Path, has_other_values: bool) -> None:
    if has_other_values:
        notebook.cells = [cell for cell in notebook.cells if not has_tag(cell, EXAMPLE_TAG)]
    with written_whole(out) as partial:
        nbformat.write(notebook, partial)


def _unused_name(stem: str) -> Path:
    """The first of STEM-run.ipynb, STEM-run-2.ipynb, ... that does not exist."""
    path = Path(f"{stem}-run.ipynb")
    number = 1
    while path.exists():
        number += 1
        path = Path(f"{stem}-run-{number}.ipynb")
    return path


def _print_text_and_verdicts(executed: NotebookNode) -> None:
    for cell, output in outputs(executed):
        if has_tag(cell, "solution"):
            continue  # An exercise has numbers of its own, which are not the user's.
        metadata = output.get("metadata", {})
        if output.output_type == "stream":
            print(output.text, end="")
        elif ROW_KEY in metadata or NOTICE_KEY in metadata:
            print(output.data["text/plain"])
        elif has_tag(cell, CONCLUSION_TAG) and "text/markdown" in output.get("data", {}):
            print(output.data["text/markdown"])


def _trust(path: Path) -> None:
    """Sign a notebook that the user has just run, so that Jupyter runs its explorers' scripts."""
    with suppress(OSError, sqlite3.Error):
        notary = NotebookNotary()
        notary.sign(read_notebook(path))
        notary.store.close()


def _is_earlier_run(path: Path) -> bool:
    try:
        return "papermill" in read_notebook(path).metadata
    except (CommandError, OSError):
        return False


class _FrugalClient(AsyncKernelClient):
    """A client that connects only the two channels that running cells needs.

    Each channel holds open files, of which macOS allows a process only 256. No cell may ask for
    input, and the manager itself watches and stops the kernel.
    """

    def start_channels(self, *_: bool, **__: bool) -> None:
        super().start_channels(shell=True, iopub=True, stdin=False, hb=False, control=False)


def _own_kernel(
    scratch: str, environment: Mapping[str, str], forked: bool
) -> type[AsyncKernelManager]:
    """A manager that starts this Python as the kernel, apart from the user's IPython settings.

    Papermill takes a class and not an instance, so the class is made anew for each run.
    """

    class OwnKernel(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            # With no folder to search, "python3" is always the running interpreter.
            specs = KernelSpecManager(kernel_dirs=[])
            socket = os.path.join(scratch, "kernel")
            has_sockets = os.name == "posix" and len(os.fsencode(socket)) <= _LONGEST_SOCKET
            if has_sockets:
                # Kernels that start side by side can race for a TCP port, but not for a file.
                options |= {"transport": "ipc", "ip": socket}
            # Each manager and client would otherwise have a context, with open files of its own.
            context = zmq.asyncio.Context.instance()
            super().__init__(kernel_spec_manager=specs, context=context, **options)
            assert self.kernel_spec is not None
            # A kernel sometimes logs, as an error, the interrupt that precedes its shutdown.
            self.kernel_spec.argv.append("--log-level=CRITICAL")
            self.kernel_spec.argv.append(f"--IPKernelApp.code_to_run={_FEWER_COLLECTIONS}")
            self.kernel_spec.env = {"IPYTHONDIR": scratch, **INLINE_FIGURES, **environment}
            # The fork server needs a socket too. The libraries of macOS are not safe to fork.
            if forked and has_sockets and sys.platform == "linux":
                self.provisioner = ForkingProvisioner(kernel_spec=self.kernel_spec, parent=self)

        def client(self, **options: Any) -> AsyncKernelClient:  # type: ignore[override]
            self.client_factory = _FrugalClient
            return super().client(context=self.context, **options)

    return OwnKernel
