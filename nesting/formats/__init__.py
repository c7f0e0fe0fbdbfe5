"""One module for each file format, behind `read` and `write`."""

from nesting.formats.reading import read
from nesting.formats.writing import cut_totals, write, write_remnants

__all__ = ["cut_totals", "read", "write", "write_remnants"]
