"""A document's ETag, and the headers If-Match and If-None-Match, as in RFC 9110."""

import re
from typing import NamedTuple

from fastapi import Request

from cosieve import CosieveError
from cosieve_indexer import Summary
from cosieve_indexer.operations.live import Edit, Plan
from cosieve_indexer.operations.stored import StoredDocuments
from cosieve_sources.documents import Document

_TAG = re.compile(r'(?:W/)?"[^"]*"|[^\s,]+')


class PreconditionFailed(CosieveError):
    pass


def etag_of(document: Document) -> str:
    """It follows from the content alone, so it survives a merge and is the same on a replica."""
    return f'"{document.digest()}"'


class Preconditions(NamedTuple):
    """The tags that each header lists. None if the header is absent."""

    match: list[str] | None
    none_match: list[str] | None

    @classmethod
    def of(cls, request: Request) -> "Preconditions":
        lines = map(request.headers.getlist, ("if-match", "if-none-match"))
        return cls(*(_TAG.findall(",".join(some)) if some else None for some in lines))

    def check_match(self, id: str, etag: str | None) -> None:
        if self.match is not None and not (etag and {"*", etag} & {*self.match}):
            state = "has changed" if etag else "does not exist"
            raise PreconditionFailed(f"If-Match: the document {id[:200]!r} {state}")

    def is_known(self, etag: str | None) -> bool:
        """Whether If-None-Match names the document as it is."""
        return bool(etag and {"*", etag, f"W/{etag}"} & {*(self.none_match or ())})

    def guarding(self, plan: Plan) -> Plan:
        """A plan runs while other writers are locked out, so no write can follow the check."""
        if self.match is None and self.none_match is None:
            return plan

        def guarded(stored: StoredDocuments, summary: Summary) -> Edit:
            edit = plan(stored, summary)
            for id in (*(document.id for document in edit.documents), *edit.removed):
                found = stored.find(id)
                etag = etag_of(stored.document(found)) if found else None
                self.check_match(id, etag)
                if self.is_known(etag):
                    raise PreconditionFailed(f"If-None-Match: the document {id[:200]!r} exists")
            return edit._replace(is_relative=True)

        return guarded
