"""Find the rows of some `Vectors` that are close to each other."""
