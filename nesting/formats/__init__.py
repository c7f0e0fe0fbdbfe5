"""One module for each file format, behind `read` and `write`."""

from nesting.formats.notices import Notice
from nesting.formats.reading import read
from nesting.formats.surveying import Survey, survey
from nesting.formats.writing import cut_totals, write, write_remnants

__all__ = ["Notice", "Survey", "cut_totals", "read", "survey", "write", "write_remnants"]
