"""Exact placement by sliding a part along an edge: for common lines, for square nests and for very many parts."""
