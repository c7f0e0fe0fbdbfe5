"""The orthogonal models of Fasano's papers, for any dimension."""
