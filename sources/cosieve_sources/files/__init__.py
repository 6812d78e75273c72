"""Finding files: walk folders, unpack archives, and hand each file to the reader of its format."""
