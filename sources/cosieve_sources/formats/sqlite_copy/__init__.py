"""Write a SQLite database again without some rows of one table."""
