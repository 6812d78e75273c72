"""By default a row goes only if it is a near-copy and nothing conflicts."""

import json
import pickle
from email.message import EmailMessage

import pandas as pd
import pytest

import cosieve
from benchmarks.records import REFERENCES, drops_of
from tests.support import processes
from tests.support.corpora import ROOT, real_data

FRAME = "Our records of the harbour office say that {} and the clerk has filed this with the others"
OTHERS = ["A window on the stairs is cracked and lets the rain in", "The ferry leaves at seven"]


def dropped(rows, **options):
    return [drop[:2] for drop in cosieve.dedupe(rows, **options).dropped]


@pytest.mark.parametrize("preset", ["text", "names"])
@pytest.mark.parametrize(
    ("one", "other", "difference"),
    [
        ("the card was charged", "the card was not charged", "a word"),
        ("die Karte wurde belastet", "die Karte wurde nie belastet", "a word"),
        ("the case is typical", "the case is atypical", "a word"),
        ("it is served with ice", "it is served without ice", "a word"),
        ("Ada paid Ben", "Ben paid Ada", "a word"),
        ("the dose is 2.5 mg", "the dose is 25 mg", "a number"),
        ("the dose is 5 mg", "the dose is 5 g", "a word"),
        ("part II is out", "part III is out", "a number"),
        ("the plot has 3 m²", "the plot has 3 m³", "a number"),
        ("it is kept at -20 degrees", "it is kept at 20 degrees", "a sign"),
        ("the fee is $40", "the fee is €40", "a sign"),
        ("the guest wrote 👍", "the guest wrote 👎", "a sign"),
        ("the balance is $12.00", "the balance is ($12.00)", "a sign"),
        ("it holds sodium sulfate", "it holds sodium sulfite", "a word"),
        ("hay sesenta facturas", "hay setenta facturas", "a word"),
        ("run rm -r there", "run rm r there", "a sign"),
        ("x > y holds", "x < y holds", "a sign"),
        ("nước dừa is sold", "nước dứa is sold", "an accent"),
        ("这个可以用", "这个不可以用", "a word"),
    ],
)
def test_a_conflict_keeps_both(one, other, difference, preset):
    # Long enough that the two are near-copies, so that only the conflict keeps them.
    texts = [FRAME.format(own) + f" {FRAME}" * 9 for own in (one, other)]
    result = cosieve.dedupe([*texts, *OTHERS], preset=preset)
    assert len(result.dropped) == 0
    assert [found.difference for found in result.look_alikes] == [difference]


@pytest.mark.parametrize(
    ("one", "other", "why", "is_exact"),
    [
        ("the card was charged", "The  CARD was\ncharged", "case or spacing", True),
        ("the café is ﬁne", "the cafe\u0301 is fine", "case or spacing", True),
        ("the card was charged", "the <b>card</b> was charged.", "markup", False),
        ("the parcel was received", "the parcel was recieved", "a slip of the pen", False),
    ],
)
def test_a_harmless_difference_goes(one, other, why, is_exact):
    texts = [FRAME.format(one), *OTHERS, FRAME.format(other)]
    [drop] = cosieve.dedupe(texts).dropped
    assert drop[:2] == (3, 0)
    assert why in drop.why
    assert dropped(texts, exact=True) == [(3, 0)] * is_exact


def people(*rows):
    return pd.DataFrame(rows, columns=["Title", "first", "last", "born", "address"])


def test_every_column_counts_unless_compare_names_some():
    rows = people(
        ("Mr.", "Tobiah", "Quill", "1970-03-04", "12 Station Road"),
        ("Mr.", "Oswin", "Quill", "1970-03-04", "12 Station Road"),
        ("Mr.", "Tobiah", "Quill", "1999-03-04", "12 Station Road"),
        ("Mr.", "TOBIAH", "Quill", "4 March 1970", "12 Station Road"),
        ("Dr.", "Ysolde", "Adair", "1981-11-30", "3 Mill Lane"),
    )
    assert dropped(rows) == [(3, 0)]
    assert dropped(rows, compare="address") == [(1, 0), (2, 0), (3, 0)]
    assert dropped(rows, text_field="address") == [(1, 0), (2, 0), (3, 0)]
    assert dropped(rows, compare="address", same="first") == [(2, 0), (3, 0)]
    with pytest.raises(cosieve.InvalidRequest, match="no column 'town'; it has Title, first"):
        cosieve.dedupe(rows, compare="town")


def test_a_row_with_a_blank_does_not_join_two_people():
    quill = ("Mr.", "Tobiah", "Quill")
    rows = people(
        *((*quill, born, "12 Station Road") for born in (None, "1970-03-04", "1999-08-09")),
        ("Dr.", "Ysolde", "Adair", "1981-11-30", "3 Mill Lane"),
    )
    assert dropped(rows) == []


def test_a_ticket_may_be_filed_twice_but_a_payment_is_made_twice():
    assert dropped(ROOT / "corpora/tickets.csv") == [("T-120", "T-102")]
    days = ["2024-03-01", "2024-03-08", "2024-03-08"]
    payments = [{"date": day, "description": "Corner Bakery", "amount": "4.20"} for day in days]
    assert dropped(payments) == [(2, 1)]


@pytest.mark.parametrize(
    ("column", "one", "other", "goes"),
    [
        ("amount", "$1,200.00", "$1200", True),
        ("amount", "$12.00", "($12.00)", False),
        ("amount", "$12.00", "€12.00", False),
        ("phone", "+1 212 555 0106", "212-555-0106", True),
        ("phone", "+1 212 555 0106", "+44 212 555 0106", False),
        ("paid", "2024-01-07", "N/A", True),
        ("created", "2024-01-07", "2024-02-07", True),
        ("start_date", "2024-01-07", "2025-01-07", False),
        ("id", "A-1", "A-2", True),
        ("sku", "A-1", "A-2", False),
    ],
)
def test_a_column_beside_a_long_text(column, one, other, goes):
    assert len(dropped([{column: value, "text": FRAME} for value in (one, other)])) == goes


def test_a_copy_with_blanks_does_not_continue_its_original():
    ann, bo = ("Ann Lee", "ann@x.org", "555-0101", "Leeds"), ("Bo Li", "bo@x.org", "555", "York")
    rows = pd.DataFrame([ann, ann[:2], bo], columns=["name", "email", "phone", "city"])
    assert dropped(rows) == [(1, 0)]


def test_a_chat_is_its_turns_with_their_roles():
    def chat(question, answer, roles=("user", "assistant")):
        turns = [("system", FRAME * 5), *zip(roles, (question, answer), strict=True)]
        return {"messages": [{"role": role, "content": text} for role, text in turns]}

    chats = [chat("Is it open?", "Yes"), chat("Is it shut?", "Yes"), chat("Is it open?", "Yes")]
    chats.append(chat("Is it open?", "Yes", ("assistant", "user")))
    assert dropped(chats) == [(2, 0)]


def test_a_shared_context_does_not_make_two_questions_one():
    questions = ["Who filed it?", "Where are the records?", "Who filed it?"]
    rows = [{"context": FRAME * 9, "question": question} for question in questions]
    assert dropped(rows) == dropped(rows, threshold=0.9) == [(2, 0)]


def test_the_reason_names_each_column_that_differs():
    first = {"text": FRAME, "owner": "Ada", "pier": "North", "created": "2024-01-07"}
    [drop] = cosieve.dedupe(
        [first, {"text": FRAME, "created": "2024-02-07"}], preset="text"
    ).dropped
    assert drop.why == "equal but for a blank in owner, pier; when or how it was filed (created)"


def test_a_mail_includes_its_attachments(tmp_path):
    for number, content in enumerate([b"January", b"February", b"January"]):
        mail = EmailMessage()
        mail["Subject"] = "Your bill"
        mail.set_content(FRAME)
        mail.add_attachment(content, "application", "pdf", filename="bill.pdf")
        (tmp_path / f"{number}.eml").write_bytes(bytes(mail))
    [drop] = cosieve.dedupe(tmp_path).dropped
    assert (drop.dropped[-5:], drop.kept[-5:]) == ("2.eml", "0.eml")


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"threshold": 0.9}])
def test_continuation_rows_go_or_stay_with_their_row(tmp_path, options):
    header, cap = "Handle,Title,Body,Size,Price\n", "cap,Wool cap,A warm cap of our own wool,S,20\n"
    kept = f"{cap}cap,,,M,20\nlamp,Oil lamp,A brass lamp with a wick,,55\n{cap}cap,,,XL,25\n"
    (tmp_path / "in.csv").write_text(f"{header}{kept}{cap}cap,,,M,20\n")
    cosieve.dedupe(tmp_path / "in.csv", tmp_path / "out.csv", **options)
    assert (tmp_path / "out.csv").read_text() == header + kept


def test_the_summary_counts_conflicts(tmp_path):
    texts = [FRAME.format(f"flat {number} is let") + f" {FRAME}" * 9 for number in (3, 8, 3)]
    pd.DataFrame({"text": [*texts, *OTHERS]}).to_csv(tmp_path / "in.csv", index=False)

    def run(*flags):
        return processes.cosieve("dedupe", "in.csv", "-o", "out.csv", *flags, cwd=tmp_path).stdout

    said = run()
    assert "1 more looks alike but differs in a number; --threshold 0.9 would drop it" in said
    assert 'text differs: "8" against "3"' in said
    assert pd.read_csv(tmp_path / "out.dropped.csv").why.tolist() == ["equal"]
    said = run("--threshold", "0.9")
    assert "Dropped 2," in said
    assert "1 of them had a conflict" in said
    assert json.loads(run("--json"))["look_alikes"][0]["rows"] == 1


def test_a_result_survives_pickling():
    result = pickle.loads(pickle.dumps(cosieve.dedupe(["owls hunt", "Owls hunt", "a ferry"])))
    assert result.dropped[0].why == "equal but for case or spacing"
    assert result.thresholds[-1].dropped == 1


def test_exact_copies_are_exact():
    texts = ["the card was charged"] * 7 + ["the card was not charged"] * 6
    assert sorted(pair.copies for pair in cosieve.duplicates(texts) if pair.copies > 2) == [6, 7]


def test_match_sees_every_column():
    left = [{"address": "12 Station Road", "city": city} for city in ("Leeds", "York")]
    right = [{"street": "12 Station Road", "town": town} for town in ("York", "Leeds")]
    assert [match.right for match in cosieve.match(left, right)] == [1, 0]
    assert [match.right for match in cosieve.match(left, right, compare="address=street")] == [0, 0]


@pytest.mark.parametrize("sets", [REFERENCES, ["febrl3"]], ids=["references", "people"])
def test_at_most_one_drop_in_a_hundred_is_wrong(sets):
    real_data("records")
    drops, wrong = (sum(len(drops_of(name)[n]) for name in sets) for n in (0, 1))
    assert drops > 250
    assert wrong <= drops / 100
