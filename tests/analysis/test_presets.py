import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.feature_extraction.text import CountVectorizer

import cosieve
from cosieve import InvalidRequest
from cosieve_engine.analysis import tokenizers
from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.compiled.strings import pack_texts
from cosieve_engine.presets import PRESETS
from tests.support.corpora import ROOT
from tests.support.reference import ids_of

TEXT, NAMES = (Analyzer("none", [], PRESETS[name].steps) for name in ("text", "names"))
PIECES = [
    "a",
    "Bc",
    "DEF",
    "v",
    "12",
    ".",
    "_",
    "+",
    "#",
    "'",
    "’",
    "n",
    "t",
    "s",
    " ",
    "\n",
    "é",
    "图",
    "—",
]
ANY_TEXT = st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=40).map("".join)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("C, C++, “C#” and C++17", "c c++ c# and c++ 17"),
        ("v2.1.3, 5.2.0.GA", "2.1.3 5.2.0 ga 5.2.0.ga"),
        ("NullPointerException", "null pointer exception nullpointerexception"),
        ("XMLSchema URLs", "xml schema xmlschema urls"),
        ("train_test_split __init__", "train test split train_test_split init"),
        ("numpy.where(x).", "numpy where numpy.where x"),
        ("Don’t, the cook's, l’école", "don't the cook l ecole"),
        ("Café Zu\u0308rich cœur שָׁלוֹם за\u0301мок", "cafe zurich coeur שלום замок"),
        ("Zephyr™ Darwin¹ a\u200bb 用C++", "zephyr darwin a b 用 c++"),
        ('<div style="color:red">Cr&egrave;me<br>List<String></div>', "creme list string"),
        ("<style>p {}</style><!-- note -->a < b", "a b"),
        ("h3. Steps\n{code:java}run{code} !shot.png|thumbnail!", "steps run"),
        ("Yes.\n\nOn 3 May 2024, Ann\nwrote:\n> Lunch?\n>> Soon\nAt noon.", "yes at noon"),
        ("Yes.\n-----Original Message-----\nLunch?", "yes"),
        ("Yes.\n\nFrom: Ann\nSent: Monday\n\nLunch?", "yes"),
        ("Hi,\nThanks!\nThe server crashes at boot.", "hi thanks the server crashes at boot"),
        ("Hi\nRegards,\nBob\nPS: it is down", "hi regards bob ps it is down"),
        (
            "-- Forwarded message --\nFrom: Bob\nDate: May\nLeak",
            "forwarded message from bob date may leak",
        ),
        ("I get:\n\n> Fatal\n> error\n\nWhy?", "i get fatal error why"),
        ("a<b and c>d, <textarea>", "a b and c d textarea"),
        ("Ja.\n\nVon: Ann\nGesendet: Montag\n\nMittag?", "ja"),
        ('<p>Yes</p><blockquote type="cite">Lunch?</blockquote>[quote=A]Soon[/quote]', "yes"),
        ("&lt;span class=&quot;x&quot;&gt;Yes&lt;/span&gt;", "yes"),
        ("> Only a quotation", "only a quotation"),
        ("Try\n>>> run()", "try run"),
        ("Yes.\r\n-- \r\nAnn, Facilities", "yes"),
        ("Yes.\nKind regards,\nAnn\n\nThis e-mail is confidential.", "yes"),
        ("Hi\nThanks\nUpdate: a giraffe proxy", "hi thanks update a giraffe proxy"),
        ("Hi\nThanks\nRed Kettle\nBlue Mug", "hi thanks red kettle blue mug"),
        ("Hi\nThanks\nKernel Panic", "hi thanks kernel panic"),
        ("Hi\nThanks,\nAnn Toll", "hi"),
        ("Hi\n--\nOutOfMemory", "hi out of memory outofmemory"),
        ("Hi\n-- \nsteps to take\n1 open it", "hi steps to take 1 open it"),
        ("Hi\nThanks\nAnn\nAndroid 6", "hi thanks ann android 6"),
        ("Hi\nThanks\nAnn de Vries\nHead of Sales\nTel: +31 20 555 0101", "hi"),
        ("Hi\nThis message is intended for admins", "hi this message is intended for admins"),
        ("Run this\n> ti clean\n> ti build", "run this ti clean ti build"),
        ("Hi\nThanks\n" + "and more " * 10, "hi thanks" + " and more" * 10),
    ],
)
def test_the_words_of_text(text, words):
    assert TEXT.split(text) == words.split()


def test_what_follows_thanks_is_found(make_index):
    index = make_index(ROOT / "tests/fixtures/inputs/thanks-line.jsonl", preset="text")
    assert [[hit.id for hit in index.search(w)] for w in ("zebra", "giraffe")] == [["a"], ["b"]]


def test_the_steps_of_a_released_index_stay():
    released = Analyzer("english", [], ["quotations", "signatures", "words"])
    assert released.cleaned("Run this\n> ti clean\nThanks\nUpdate: a giraffe") == "Run this"


@given(st.lists(st.text("abcé图", min_size=1, max_size=6), max_size=5).map(" ".join))
def test_grams_are_scikit_learns(text):
    theirs = CountVectorizer(analyzer="char_wb", ngram_range=(3, 3), strip_accents="unicode")
    ours = [t[1:].replace("^", " ").replace("$", " ") for t in NAMES.terms(text) if t[0] == "~"]
    assert ours == theirs.build_analyzer()(text)


@given(ANY_TEXT)
def test_tokens_stay_within_their_room(text):
    texts = pack_texts([text])
    for tokenizer in (tokenizers.TECHNICAL, tokenizers.GRAMS):
        out, starts = np.full(20 * len(texts.data) + 20, 255, np.uint8), np.empty(2, np.int64)
        tokenizers.tokenize_all(tokenizer, texts, out, starts)
        assert (out[tokenizers.GROWTH[tokenizer] * (len(texts.data) + 1) :] == 255).all()
        assert "  " not in out[: starts[1]].tobytes().decode()


@pytest.mark.parametrize("preset", ["text", "names"])
def test_a_document_as_a_query_is_its_own_row(make_index, preset):
    generator = np.random.default_rng(0)
    texts = ["".join(generator.choice(PIECES, size)) for size in generator.integers(20, 400, 60)]
    documents = [{"title": t[:9], "text": t} for t in [*texts, "heron " * 500 + "otter"]]
    index = make_index(documents, preset=preset)
    for id, document in zip(index.ids, documents, strict=True):
        hits = index.search(document["text"], title=document["title"], rerank=False).hits
        assert (hits[0].id, hits[0].score) == (id, pytest.approx(1))


def test_technical_words_and_accents(make_index):
    texts = ["C developer", "C++ developer", "C# developer", "version 2.1.3", "version 3.2.1"]
    texts += ["NullPointerException", "a café", "a cafe", "we don’t ship", "Don won"]
    index = make_index(texts, preset="text")
    for query, ids in {
        "C++": "2",
        "c#": "3",
        "2.1.3": "4",
        "null pointer": "6",
        "cafe": "78",
    }.items():
        assert ids_of(index.search(query)) == list(ids)
    assert ids_of(index.search("Don")) == ["10"]
    [hit] = index.search("c++", snippets=True).hits
    assert hit.snippet.matches == [(0, 3)]


MENU = "<a>Home</a> <a>Products</a> <a>Pricing</a> <a>Careers</a> <a>Contact</a>"


@pytest.mark.parametrize(
    "page",
    [
        f"<nav>{MENU}</nav><main>{{}}</main><footer>Privacy policy and terms</footer>",
        f"<header>Example Company</header><ul>{MENU}</ul><p>{{}}</p>",
        "<div class='site-nav'>Home Products</div><div>{}</div><div id=footer>Privacy policy</div>",
    ],
)
def test_a_sites_menus_pair_nothing(make_index, tmp_path, page):
    for name, text in (("a", "The ferry leaves at seven."), ("b", "Wild yeast raises bread.")):
        (tmp_path / f"{name}.html").write_text(page.format(text))
    assert len(list(cosieve.pairs(make_index(tmp_path), 0.2))) == 1
    index = make_index(tmp_path, preset="text")
    assert not list(cosieve.pairs(index, 0.01))
    assert index.search("ferry").hits


def test_only_equal_names_score_one(make_index):
    names = [
        "Vitamin A tablets",
        "Vitamin tablets",
        "Fund I",
        "Fund A",
        "To Be",
        "To Be",
        "AM-53BK",
    ]
    index = make_index(names, preset="names")
    assert [(a, b) for a, b, _ in cosieve.pairs(index, 0.999)] == [("5", "6")]
    assert index.search(like="5").hits[0].score == pytest.approx(1)
    assert ids_of(index.search("am53bk"))[0] == "7"


def test_a_slip_is_matched_to_its_nearest_spelling(make_index):
    texts = ["heron", "heron marsh", "heros", "установка принтера", "authentication", "build 2.1.3"]
    index = make_index(texts, preset="text", language="none")
    slips = {
        "herox": "heron",
        "mrash": "marsh",
        "athentiction": "authentication",
        "прннтера": "принтера",
    }
    for slip, word in slips.items():
        result = index.search(slip)
        assert result.hits == index.search(word).hits != []
        assert result.warnings == [f"{slip!r} is not in the index; searched for {word!r} instead"]
    for query in ("2.1.4", "zebra", "mrash " * 30):
        assert not index.search(query).hits
    assert not make_index(texts).search("mrash").hits


def test_options_that_a_preset_excludes(tmp_path):
    with pytest.raises(InvalidRequest, match="weighting"):
        cosieve.build(["a"], tmp_path, preset="text", weighting="bm25")


@pytest.mark.parametrize(
    "text",
    [
        "MEMO\nTo: All staff\nFrom: HR\nDate: 5 March\n\nThe quokka leaves.",
        "Acme Ltd\n\nFrom: HR\nDate: 5 March\n\nThe quokka leaves.",
        "Subject: Zoo\r\nFrom: Bo\r\nDate: 5 Mar 2024 10:00\r\n\r\nThe quokka leaves.",
        "See below.\n\nFrom: Bo\nSent: Monday\nSubject: FW: zoo\n\nThe quokka leaves.",
        "[quote]walrus [quote=Bo]walrus[/quote] walrus[/quote] quokka [quote]walrus[/quote] bye",
        '<blockquote type="cite">walrus</blockquote>quokka<blockquote type=cite></blockquote>x',
        "The quokka left.\n\nFrom: Bo\nDate: Monday at 10:30\nSubject: Zoo\n\nwalrus",
    ],
)
def test_a_writers_own_words_stay_and_quoted_ones_go(text):
    assert "quokka" in TEXT.terms(text)
    assert "walrus" not in TEXT.terms(text)


def test_correction_can_be_turned_off(make_index):
    index = make_index(["a forgotten password", "the ferry"], preset="text")
    found = [index.search("pasword", correct_spelling=wanted) for wanted in (None, False, True)]
    assert list(map(len, found)) == [1, 0, 1]
    with pytest.raises(InvalidRequest, match="needs an index with the preset text"):
        make_index(["the ferry"]).search("fery", correct_spelling=True)
