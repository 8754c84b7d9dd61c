"""What turns the notebooks into a book: checked claims, the runner and the publisher."""

from instar.compendium.claims import Claims

__all__ = ["Claims"]
