"""The compiled core of placement by sliding, in double precision."""
