"""A tiny book for the tests to run, copy and build."""

import shutil

import nbformat
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from instar_press import sources


def text(source, *tags):
    return new_markdown_cell(source, metadata={"tags": list(tags)})


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


def chapter():
    return [
        text(
            "# Decay\n\nAfter [Cushing (1991)](../../book/references.md#cushing1991); see "
            "[the end](2-end.ipynb#last-words) and [the table](../../book/replication.md).\n\n"
            "$$\n\\begin{aligned} A' &= -\\mu A, \\\\ A(0) &= 1. \\end{aligned} \\tag{2.19}\n$$"
        ),
        code('mu = 1 / 2  # death rate, per day\nfolder = "results"  # for files', "parameters"),
        code(
            "import math\nimport sys\nfrom pathlib import Path\n\n"
            "from instar.compendium import Claims, check_answer\n\n"
            'stated = {"mu": 0.5, "folder": "results"}\n'
            'claims, ours = Claims("Cushing (1991)", **stated), Claims("This book", **stated)\n'
            "half_life = math.log(2) / mu\nPath(folder).mkdir(exist_ok=True)\n"
            'Path(folder, "python.txt").write_text(sys.executable);',
            "hide-input",
        ),
        text("**Theorem 3.4 (small $\\mu$).** If $\\mu > 0$ then $A \\to 0$.", "theorem"),
        text("Integrate.", "proof"),
        text("**A caution.** Time is in days.", "note"),
        code(
            'with ours.check("Half-life", "It exceeds a day.", status="confirmed") as claim:\n'
            "    claim.holds(half_life > 1)\n"
            '    claim.found(f"> {half_life:.0f} day")\n'
            'with claims.check("Figure 2", r"$|A|$ halves in $\\ln 2/\\mu$ days.") as claim:\n'
            "    claim.close(half_life, 1.386, atol=1e-3)\n"
            '    claim.found(f"$t_{{1/2}} = {half_life:.3f}$ days")'
        ),
        text("## Exercises"),
        text("**Exercise 1 (pencil).** Solve (2.19).", "exercise"),
        text("**Solution.** It is $e^{-\\mu t}$.", "solution"),
        text("**Exercise 2 (computer).** Find $6 \\times 7$.", "exercise"),
        text("**Hint.** Add.", "hint"),
        text("**Solution.** Multiply.", "solution"),
        code('answer = 6 * 7\nassert answer == 42\nprint("answer", answer)', "solution"),
        code('check_answer("8ee17d", within=0.1, product=answer)', "solution", "remove-cell"),
        text("Afterword."),
    ]


class SmallBook:
    """A book of two chapters, with the real configuration, bibliography and style."""

    def __init__(self, folder):
        self.folder = folder
        real = sources.source_folder()
        shared = ["references.md", "references.bib", "replication.md", "commands.md"]
        shutil.copytree(real / "book/_static", folder / "book/_static")
        for name in ["_config.yml", *(f"book/{n}" for n in shared)]:
            shutil.copy(real / name, folder / name)
        (folder / "book/welcome.md").write_text(
            "# Welcome\n\n```{eval-rst}\n.. autoclass:: instar.compendium.Claims\n   :members:\n```"
        )
        # The page of commands links to these headings.
        linked = {
            "course": "# Course\n\n## The problem sets",
            "forms": "# Forms",
            "marking": "# Marking\n\n## instar assign\n\n## instar mark",
        }
        for name, headings in linked.items():
            (folder / f"book/{name}.md").write_text(headings)
        files = ["notebooks/age/1.1-decay", "notebooks/age/2-end"]
        files += [f"book/{name}" for name in ("replication", "commands", *linked, "references")]
        toc = {
            "format": "jb-book",
            "root": "book/welcome",
            "chapters": [{"file": f} for f in files],
        }
        (folder / "_toc.yml").write_text(yaml.safe_dump(toc))
        self.write("1.1-decay", chapter())
        self.write("2-end", [text("# End\n\n## Last words")])

    def write(self, name, cells):
        path = self.folder / f"notebooks/age/{name}.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)

    def write_deck(self, name, markdown):
        path = self.folder / f"slides/age/{name}.md"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(markdown, "utf-8")

    def edit(self, old, new):
        path = self.folder / "notebooks/age/1.1-decay.ipynb"
        before = path.read_text("utf-8")
        assert old in before
        path.write_text(before.replace(old, new), "utf-8")
