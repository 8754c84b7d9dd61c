import re
from pathlib import Path

import pytest


@pytest.mark.filterwarnings("ignore::instar.FitWarning")
def test_the_example_on_the_page_runs_and_finds_killing():
    page, names = (Path(__file__).parents[2] / "book/experiments.md").read_text("utf-8"), {}
    exec(re.search(r"(?s)```python\n(.*?)```", page)[1], names)
    assert names["killed"].aic < names["slowed"].aic - 10
