"""Steps that make a finished nest fit for the workshop: square, in the corner, and with common lines."""
