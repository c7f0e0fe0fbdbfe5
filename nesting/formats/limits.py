"""Limits on input, far above real use. They are checked before the work that they bound is done."""

MAX_POINTS = 1_000_000
MAX_FLATTENED_POINTS = 5_000_000
MAX_DXF_LINES = 16_000_000
MAX_ELEMENTS = 500_000
MAX_FIT_POINTS = 2_000
MAX_NESTING = 100
MAX_PAIRS = 2_000_000
