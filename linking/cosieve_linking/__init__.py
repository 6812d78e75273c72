"""Which rows are the same: the joins and the jobs. Everything here is internal."""

__all__: list[str] = []
