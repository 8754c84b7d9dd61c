"""Forms: a second way to run a notebook, beside ``instar run``, for someone who writes no Python.

1. ``chapter.py`` reads the notebook: what its parameters cell asks for, and the cells to run.
2. ``fields.py`` makes a widget for each parameter, whose value is the text that ``-p`` would take.
   ``upload.py`` holds the user's file, whose sheets and columns fill the menus.
3. ``run.py`` runs the cells in this kernel, and gathers what they show and save.
4. ``report.py`` makes one HTML file of that, with ``rendering.py``.
5. ``page.py`` lays the widgets out, and answers the buttons.

This folder also runs in the browser, so it imports only what ``browser/wheels.py`` packs.
"""

from IPython.display import display

from instar_press.forms.chapter import find_chapter
from instar_press.forms.page import Form

__all__ = ["form"]


def form(notebook: str) -> None:
    """Show the form of a notebook, which is a file, or a name such as "your-own-counts"."""
    display(Form(find_chapter(notebook)).widget)
