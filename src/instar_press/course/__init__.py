"""Assessed work: ``instar assign`` and ``instar mark``. book/marking.md is the lecturer's guide.

``assigning.py`` reads a class list (``class_lists.py``, by way of ``tables.py`` and
``columns.py``), and gives each student (``students.py``) dice that depend on the lecturer's secret
(``dice.py``). The dice choose the student's numbers (``draws.py``, ``colonies.py``) for the
notebooks in ``sets/``, whose worked solutions give the answers (``problems.py``). It writes the
student's copies and the lecturer's (``handouts.py``), and a record for marking (``keys.py``), where
students will not get them (``folders.py``).

``marking.py`` finds the returned notebooks (``submissions.py``), and checks who sent each
(``senders.py``, from the names in ``platforms.py``). It marks one for each student and set
(``hand_ins.py``), by reading its answers as text (``answers.py``). The marks (``sheets.py``) are
joined by the lecturer's own (``earlier_marks.py``), and go to the table of marks (``report.py``),
the platform's gradebook (``gradebooks.py``) and each student's page (``feedback.py``).
"""
