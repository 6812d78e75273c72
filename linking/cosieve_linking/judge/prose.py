"""The evidence on prose. A near-copy without a conflict is the same, and the rest is to check."""

from collections.abc import Iterator, Sequence

import numpy as np
from rapidfuzz import fuzz, process, utils

from cosieve_engine.compiled.jit import F32, F64, I64, Mask
from cosieve_linking.conflicts.other_words import MAYBE_NONE, sure_conflicts
from cosieve_linking.conflicts.strict import MOST_FILINGS, Conflicts, Finding
from cosieve_linking.corpus import Corpus
from cosieve_linking.joins.cosines import cosines_of
from cosieve_linking.joins.near_copies import least_of_a_near_copy
from cosieve_linking.joins.suggestions import LIKELY, MANY
from cosieve_linking.judge import model
from cosieve_linking.judge.evidence import PLAINLY_SAME, Evidence
from cosieve_linking.judge.graph import ABSENT, Graph
from cosieve_linking.judge.learning import centred


class ProseEvidence(Evidence):
    may_rule_out = False

    def __init__(
        self,
        corpus: Corpus,
        pairs: Graph,
        figures: dict[str, F64],
        copies: Sequence[Sequence[int]] = (),
    ) -> None:
        """`pairs` are of rows, in any order. Their `figures` are the similarity, and any score.

        `copies` are the large groups of rows that have one text, of which few pairs are given.
        """
        self._corpus, self._terms = corpus, corpus.vectors.lengths()
        self._conflicts = Conflicts(corpus.rows)
        self.first_rows, self.node_of = np.arange(corpus.size), np.arange(corpus.size)
        for group in copies:
            firsts_of: dict[bytes, int] = {}
            self.node_of[group] = [firsts_of.setdefault(corpus.rows.digest(n), n) for n in group]
        keys, firsts = np.unique(
            pairs.keys(self.node_of[pairs.a], self.node_of[pairs.b]), return_index=True
        )
        a, b = np.divmod(keys, max(corpus.size, 1))
        self.graph = pairs._replace(a=a[a != b], b=b[a != b])
        self._figures = {name: values[firsts[a != b]] for name, values in figures.items()}
        general, similarities = model.general_model(), self._figures["similarity"]
        curves = general.prose if "score" in figures else general.prose_by_similarity
        self.log_odds = curves.log_odds(self._figures)
        self.are_ambiguous = np.zeros(len(self.log_odds), np.bool_)
        self._is_recurring = self.graph.sums(similarities > 1 - 1e-9) >= MOST_FILINGS
        self._is_recurring[[row for group in copies for row in group]] = True
        shorter = np.minimum(self._terms[self.graph.a], self._terms[self.graph.b])
        self._are_near = similarities >= least_of_a_near_copy(shorter)
        near = np.flatnonzero(self._are_near)
        if corpus.size > MANY:  # The others are read only if they are shown.
            ends = self.graph.a[near], self.graph.b[near]
            near = near[
                sure_conflicts(corpus.vectors, *ends, np.zeros(len(near), np.uint8), 1)
                == MAYBE_NONE
            ]
        found = map(self._finding, self.graph.a[near].tolist(), self.graph.b[near].tolist())
        self._findings = dict(zip(near.tolist(), found, strict=True))
        plain = [pair for pair, finding in self._findings.items() if not finding.conflict]
        self.log_odds[plain] = np.maximum(self.log_odds[plain], PLAINLY_SAME)

    def features(self, pairs: I64) -> F32:
        a, b = self.graph.take(pairs)[:2]
        titles = map(self._corpus.titles, (a, b))
        alike = process.cpdist(
            *titles, scorer=fuzz.token_set_ratio, processor=utils.default_process
        )
        lengths = np.log1p(self._terms[a]), np.log1p(self._terms[b])
        columns = [values[pairs] for values in self._figures.values()]
        columns += [alike / 100, np.minimum(*lengths), np.abs(np.subtract(*lengths))]
        return centred(np.column_stack(columns), self.log_odds[pairs], 0.5)

    def are_worth_a_check(self, log_odds: F64) -> Mask:
        return np.asarray(self._figures.get("score", np.ones(len(log_odds))) >= LIKELY)

    def log_odds_of(self, a: I64, b: I64) -> F32:
        figures = {"similarity": cosines_of(self._corpus.vectors, a, b)}
        return np.minimum(model.general_model().prose_by_similarity.log_odds(figures), -0.1)

    def findings(self, a: I64, b: I64, are_likely: Mask) -> Iterator[Finding]:
        pairs = self.graph.find(self.node_of[a], self.node_of[b])
        similarities = np.append(self._figures["similarity"], 0)[pairs]
        is_new = pairs == ABSENT
        similarities[is_new] = cosines_of(self._corpus.vectors, a[is_new], b[is_new])
        for pair, similarity in zip(pairs.tolist(), similarities.tolist(), strict=True):
            if pair != ABSENT and self._are_near[pair] and pair not in self._findings:
                self._findings[pair] = self._finding(self.graph.a[pair], self.graph.b[pair])
            share = "most" if similarity >= 0.7 else "much" if similarity >= 0.4 else "a little"
            found = self._findings.get(pair, Finding("a word", "neither is a copy of the other"))
            why = f"{share} of the wording agrees, but {found.why}"
            yield found if found.conflict in (None, "a blank") else found._replace(why=why)

    def _finding(self, a: int, b: int) -> Finding:
        one, other = self._corpus.rows[a], self._corpus.rows[b]
        finding = self._conflicts.between(one, other, bool(self._is_recurring[a]))
        is_enough = finding.conflict or self._conflicts.share_enough(one, other)
        return finding if is_enough else finding._replace(conflict="a blank")
