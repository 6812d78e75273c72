"""The font Symbol, which shows an m as μ. Read as Latin letters, 5 μg would become 5 mg."""

_SHOWN = {
    0x22: "∀#∃%&∋",
    0x40: "≅ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_‾αβχδεφγηιϕκλμνοπθρστυϖωξψζ{|}∼",
    0xA0: "€ϒ′≤⁄∞ƒ♣♦♥♠↔←↑→↓°±″≥×∝∂•÷≠≡≈…|—↵ℵℑℜ℘⊗⊕∅∩∪⊃⊇⊄⊂⊆∈∉∠∇®©™∏√⋅¬∧∨⇔⇐⇑⇒⇓◊⟨®©™∑",
    0xF1: "⟩∫",
}
_BY_CODE = {code: chr(code) for code in range(0x20, 0x7F)} | {
    code: sign for first, signs in _SHOWN.items() for code, sign in enumerate(signs, first)
}
# Word also stores the font's characters in Unicode's private range, from U+F000.
_PRIVATE = {0xF000 + code: sign for code, sign in _BY_CODE.items()}
_ALL = _BY_CODE | _PRIVATE


def is_symbol(font: str) -> bool:
    return font.strip(" ;").lower() in ("symbol", "symbol mt", "symbolmt")


def as_shown(text: str, only_private: bool = False) -> str:
    return text.translate(_PRIVATE if only_private else _ALL)
