"""Our guess of a legacy code page against charset-normalizer's, and what each of our rules adds.

The texts are the translations of programs' messages, as a Linux system has them in its
/usr/share/locale. A guess is right if it gives the text back.
"""

import argparse
import gettext
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from charset_normalizer import from_bytes

from cosieve_sources.decoding import code_pages

LANGUAGES = {
    "cp1252": "de fr es pt it nl sv da fi ca de+fr+es+pt+it+sv",
    "cp1250": "cs pl hu sk hr sl",
    "cp1254": "tr",
    "cp1257": "lt lv et",
    "cp1251": "ru uk bg",
    "koi8_r": "ru",
    "cp1253": "el",
    "cp1255": "he",
    "cp1256": "ar",
    "cp874": "th",
    "cp932": "ja",
    "euc_jp": "ja",
    "gb18030": "zh_CN",
    "big5": "zh_TW",
    "cp949": "ko",
}
SIZES = (1, 5, 50)


def messages(folder: Path, page: str) -> Iterator[bytes]:
    for path in sorted(folder.glob("LC_MESSAGES/*.mo")):
        if path.name.startswith("iso"):  # Lists of foreign names.
            continue
        with suppress(Exception), path.open("rb") as file:
            for text in gettext.GNUTranslations(file)._catalog.values():
                if len(text) >= 15 and not text.isascii() and text.isprintable():
                    with suppress(UnicodeError):
                        yield text.encode(page)


def files(locales: Path, count: int, seed: int) -> dict[int, list[tuple[bytes, str]]]:
    made, draws = {size: [] for size in SIZES}, random.Random(seed)
    for page, languages in LANGUAGES.items():
        for language in languages.split():
            mixed = {line for one in language.split("+") for line in messages(locales / one, page)}
            if len(lines := sorted(mixed)) < max(SIZES):
                raise SystemExit(f"{locales / language} has too few translations")
            for size in SIZES:
                made[size] += [(b"\n".join(draws.sample(lines, size)), page) for _ in range(count)]
    return made


def share_right(guess: Callable[[bytes], str], cases: list[tuple[bytes, str]]) -> float:
    right = sum(raw.decode(guess(raw), "replace") == raw.decode(page) for raw, page in cases)
    return right / len(cases)


def library(raw: bytes, pages: list[str] | None = None) -> str:
    best = from_bytes(raw, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("locales", nargs="?", type=Path, default=Path("/usr/share/locale"))
    parser.add_argument("--files", type=int, default=100, help="for each language and size")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    made = files(arguments.locales, arguments.files, arguments.seed)
    guesses = {
        "charset-normalizer": library,
        "The same, among the usual code pages": lambda raw: library(raw, code_pages.USUAL),
        "Cosieve": lambda raw: code_pages.guess_code_page(raw, "english"),
    }
    for rule in code_pages.RULES:
        others = [other for other in code_pages.RULES if other is not rule]
        guesses[f"Cosieve without `{rule.__name__}`"] = lambda raw, rules=others: (
            code_pages.guess_code_page(raw, "english", rules)
        )
    print("| Guess |", " | ".join(f"{size} lines" for size in SIZES), "|")
    for name, guess in guesses.items():
        shares = (f"{share_right(guess, made[size]):.3f}" for size in SIZES)
        print(f"| {name} |", " | ".join(shares), "|", flush=True)


if __name__ == "__main__":
    main()
