"""Isopleth plans and runs robot surveys that steer themselves by what they measure."""

__version__ = "0.1.0"
