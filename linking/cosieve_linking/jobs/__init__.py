"""The jobs. Each loads its inputs, runs a join, and names the rows that it found."""
