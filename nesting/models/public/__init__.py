"""A job's models for those who add constraints of their own, or bring their own solver."""
