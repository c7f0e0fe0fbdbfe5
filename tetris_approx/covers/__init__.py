"""Covers of polygons by rectangles, and a constructive layout of them."""
