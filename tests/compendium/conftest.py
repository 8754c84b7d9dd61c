import pytest

from instar.compendium import sources

from .small_book import SmallBook


@pytest.fixture
def book(tmp_path, monkeypatch):
    """The book that the commands see, with the current directory an empty one beside it."""
    small = SmallBook(tmp_path / "source")
    monkeypatch.setattr(sources, "source_folder", lambda: small.folder)
    monkeypatch.delenv("INSTAR_REPOSITORY_URL", raising=False)
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return small
