"""Whether given items all fit in a rectangle: the feasibility problem of Fasano 2012, section 2.1, in 2D.

The relaxation of a big-M model says no more than longest paths do, so these searches branch on the models' own binary
variables without a linear program. They round nothing, and take a node in microseconds.
"""
