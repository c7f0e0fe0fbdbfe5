"""What a workshop asks of a nest: square parts, common lines, tool paths and remnants."""
