"""One module for each job. Each reads its inputs, runs a join, and names the rows it found."""
