"""The continuous models: local steps whose discrete choices are taken from a layout."""
