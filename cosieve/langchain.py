"""A retriever for LangChain. It needs the extra `langchain`."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self, Unpack

from pydantic import ConfigDict, field_validator

from cosieve.index import Index
from cosieve_engine.extras import require
from cosieve_indexer.keywords import BuildKeywords

require("langchain_core", "langchain", "the retriever")

from langchain_core.callbacks import (  # noqa: E402
    AsyncCallbackManagerForRetrieverRun,
    CallbackManagerForRetrieverRun,
)
from langchain_core.documents import Document  # noqa: E402
from langchain_core.retrievers import BaseRetriever  # noqa: E402
from langchain_core.runnables import run_in_executor  # noqa: E402

__all__ = ["CosieveRetriever"]


class CosieveRetriever(BaseRetriever):
    """Gives a hit's text as `page_content`, and its title, fields and `score` as `metadata`."""

    model_config = ConfigDict(extra="forbid")  # Or a misplaced filter would be ignored.

    index: Index
    """An `Index`, or its folder. Each search sees what has been written to it."""
    k: int = 4
    search_kwargs: dict[str, Any] = {}  # noqa: RUF012
    """Other options of a search, such as `filter`."""

    if TYPE_CHECKING:

        def __init__(self, *, index: str | os.PathLike[str], **fields: Any) -> None: ...

    @field_validator("index", mode="before")
    @classmethod
    def _open(cls, index: Any) -> Any:
        is_path = isinstance(index, str | os.PathLike) and not isinstance(index, Index)
        return Index.open(index) if is_path else index

    @classmethod
    def from_documents(
        cls,
        documents: Iterable[Document],
        *,
        k: int = 4,
        search_kwargs: dict[str, Any] | None = None,
        **options: Unpack[BuildKeywords],
    ) -> Self:
        """Index LangChain's documents, by default under the preset `text`."""
        records = [
            {
                "title": document.metadata.get("title"),
                "text": document.page_content,
                "id": document.id or number,
            }
            | {_field(name): value for name, value in document.metadata.items() if name != "title"}
            for number, document in enumerate(documents)
        ]
        options.setdefault("preset", "text")
        index = Index.from_documents(records, **options)
        return cls(index=index, k=k, search_kwargs=search_kwargs or {})

    def _get_relevant_documents(
        self, query: str, *, run_manager: CallbackManagerForRetrieverRun, **options: Any
    ) -> list[Document]:
        options.pop("verbose", None)  # LangChain's own, which it passes on with the rest.
        index = self.index = self.index.latest()
        chosen: Any = {"k": self.k} | self.search_kwargs | options
        documents = []
        for hit in index.search(query, **chosen | {"fields": ["*"]}):
            stored = hit.fields or {}
            id, title, text = (stored.pop(name) for name in ("id", "title", "text"))
            if "score" in stored:
                stored["original_score"] = stored.pop("score")
            metadata = {"score": hit.score} | ({"title": title} if title else {}) | stored
            documents.append(Document(text or title, id=id, metadata=metadata))
        return documents

    async def _aget_relevant_documents(
        self, query: str, *, run_manager: AsyncCallbackManagerForRetrieverRun, **options: Any
    ) -> list[Document]:
        search = self._get_relevant_documents
        return await run_in_executor(
            None, search, query, run_manager=run_manager.get_sync(), **options
        )


def _field(name: str) -> str:
    return f"original_{name}" if name in ("id", "text") else name
