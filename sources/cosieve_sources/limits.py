"""What a reader refuses. docs/indexing.md states these."""

LARGEST_DOCUMENT = 100 * 10**6
LONGEST_ID = 4096
DEEPEST_VALUE = 100
DEEPEST_ARCHIVE = 5
GREATEST_EXPANSION = 200
FREE_EXPANSION = 256 * 10**6
"""Bytes that any file may unpack to, however small it is."""
LARGEST_MATRIX_SIDE = 50 * 10**6

TOO_LARGE = f"a document or record may have at most {LARGEST_DOCUMENT // 10**6} MB"
TOO_DEEP = f"values may be nested at most {DEEPEST_VALUE} levels deep"
WIDEST_SHEET = 16_384
