"""Proofs for jobs whose parts are their own covers, at every angle that they may take.

A bound comes only from a relaxation that holds every valid layout: one that uses the tolerance, rounds the corners of
a spacing, or ignores a balance. A layout comes from the plain covers, and passes the exact check like any other.
"""
