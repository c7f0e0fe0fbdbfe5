"""The engine's plan, as data: a job's traits, the table of steps, and how it is followed. Importing it loads Numba."""
