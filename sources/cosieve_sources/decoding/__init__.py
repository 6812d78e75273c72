"""Decoding bytes: from the content of a file to text, lines or the elements of its markup."""
