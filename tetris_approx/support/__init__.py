"""What both packages stand on: errors, checked values, files, tables, limits and the set-up of the compiler."""
