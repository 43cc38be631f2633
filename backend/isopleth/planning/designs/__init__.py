"""Sampling designs with design-based estimates, for "how much is there, and how sure can I be?"."""
