"""Layouts that are built and not searched for: lattices and jigsaws."""
