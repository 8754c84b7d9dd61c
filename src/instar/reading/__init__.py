"""Reading a file of counts as its owner saved it. Whatever can be read two ways is refused.

``counts.py`` is the place to start. It takes a file through these steps:

1. ``files.py`` opens it, and ``text.py`` or ``workbooks.py`` turns its bytes into rows of text.
2. ``layout.py`` finds the header among those rows, and the table beneath it.
3. ``selecting.py`` keeps the rows that ``where`` asks for, and splits them into colonies.
   ``blanks.py`` says what a blank cell means, under a label or among the counts.
4. ``request.py`` gives each column its role. Where the caller named none, ``choosing.py`` decides
   from the columns' names (``names.py``) and from what they hold (``contents.py``).
5. ``numerals.py`` reads a column of numbers, and ``written_dates.py`` a column of dates.
   ``times.py`` makes times from one column or from several.
6. ``totals.py``, ``ordering.py`` and ``pooling.py`` look for signs of a misreading: rows of totals,
   times that run backwards, cages read as one, and sums that lack a row or have one twice.

``cells.py`` has the rows, columns and tables that these steps hand to one another, and
``result.py`` what comes out.

``experiments.py`` reads a density experiment by steps 1 to 3 and 5, with ``jar_rows.py`` for its
numbers and ``emergence.py`` for its days. ``jars.py`` has what comes out of that.
"""

from .cells import Question
from .counts import read_counts, read_table
from .experiments import read_experiment
from .jars import Experiment
from .result import CountTable

__all__ = ["CountTable", "Experiment", "Question", "read_counts", "read_experiment", "read_table"]
