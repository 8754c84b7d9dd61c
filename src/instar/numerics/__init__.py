"""Collocation, stepping, root finding and continuation. Nothing here knows any biology."""
