"""Whole days on the water, drawn from a seed and played on a virtual clock through the real mission code."""
