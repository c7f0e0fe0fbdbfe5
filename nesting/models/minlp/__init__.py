"""The MINLP of Fasano 2012, section 3, and the procedure that solves it step by step."""
