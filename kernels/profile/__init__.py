"""The visibility index along profiles."""

from .counting import Counts, View, count_many, count_visible, view_from, visibility_index

__all__ = ["Counts", "View", "count_many", "count_visible", "view_from", "visibility_index"]
