"""Making records: from rows and objects, whatever format they came in, to documents."""
