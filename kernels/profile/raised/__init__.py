"""Counting what each vertex sees when the eye or the target is off the ground."""

from .count import count_raised

__all__ = ["count_raised"]
