"""The press: the ``instar`` command, and everything that turns the notebooks into a book.

It imports ``instar``, and ``instar`` never imports it, so no chapter depends on it. The browser
downloads only what the forms need. Its one public name is ``forms.form``.
Start reading at ``cli.py``.

- ``running/`` runs notebooks, with the book's parameters or a user's.
- ``forms/`` runs one from a form, and writes a report.
- ``publishing/`` builds the site from them, and puts it in place.
- ``pages/`` is the Sphinx extension, which gives each page its boxes, links and search entries.
- ``browser/`` builds the JupyterLite site, in which the chapters run without an installation.
- ``copies/`` writes the notebooks for readers and students to work in.
- ``slides/`` writes lecture decks.
- ``course/`` writes each student's problem sets, and marks them.
"""

import sys

# If this is installed, jsonschema spends over a second importing it, to check a kind of address
# that no notebook holds. None makes the import fail, and jsonschema does without.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
