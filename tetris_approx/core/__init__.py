"""Clusters of boxes in any dimension: the problem, its solutions and their check."""
