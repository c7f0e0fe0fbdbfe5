"""The `enclose` objective: the smallest copy of a convex sheet that holds every part."""
