"""Informative paths along a strip (Cao, Low and Dolan, 2013)."""
