"""Legal forms and other words that are written out in one list and cut short in the next."""

import re

# On each line, the first spelling stands for the others. Accents and full stops are optional.
_LEGAL = """
ltd, limited, limitada, ltda
llc, limited liability company, limited liability co
llp, limited liability partnership
lp, limited partnership
plc, public limited company
pty, proprietary
pvt, private, pte
inc, incorporated
corp, corporation
co, company, compagnie, cie, compañía, companhia, cía
gmbh, gesellschaft mit beschränkter haftung, ges m b h, ges mbh
ag, aktiengesellschaft
kg, kommanditgesellschaft
ohg, offene handelsgesellschaft
gbr, gesellschaft bürgerlichen rechts
ug, unternehmergesellschaft
ev, eingetragener verein
eg, eingetragene genossenschaft
sa, société anonyme, sociedad anónima, sociedade anónima, spółka akcyjna
sas, société par actions simplifiée
sarl, société à responsabilité limitée
sl, sociedad limitada
srl, società a responsabilità limitata, sociedad de responsabilidad limitada
spa, società per azioni
bv, besloten vennootschap
nv, naamloze vennootschap
ab, aktiebolag
aps, anpartsselskab
oy, osakeyhtiö
oyj, julkinen osakeyhtiö
spzoo, spółka z ograniczoną odpowiedzialnością, sp z o o, sp z oo, spółka z o o, spółka z oo
spj, spółka jawna, sp j
spk, spółka komandytowa, sp k
sro, společnost s ručením omezeným, spoločnosť s ručením obmedzeným, spol s r o, spol s ro
as, akciová společnost, aksjeselskap, aktieselskab, anonim şirketi
kft, korlátolt felelősségű társaság
doo, društvo s ograničenom odgovornošću
sdn, sendirian
bhd, berhad
kk, kabushiki kaisha
pt, perseroan terbatas
ооо, общество с ограниченной ответственностью
ао, акционерное общество
пао, публичное акционерное общество
зао, закрытое акционерное общество
оао, открытое акционерное общество
тов, товариство з обмеженою відповідальністю
"""
_OTHERS = """
st, street, saint
rd, road
ave, avenue
blvd, boulevard
dr, drive, doctor
ln, lane
sq, square
hwy, highway
apt, apartment
str, strasse
intl, international
dept, department
univ, university
bros, brothers
assn, association
mfg, manufacturing
jr, junior
sr, senior
"""
_BARE = str.maketrans("áàäçčéěíıñóöőúüűąćłşśšťžðđ", "aaacceeiinooouuuaclssstzdd")
_GAP = re.compile(r"[. ]+")


def _lines(table: str) -> list[list[str]]:
    return [line.split(", ") for line in table.strip().splitlines()]


LEGAL_FORMS = frozenset(line[0] for line in _lines(_LEGAL))
_SHORT = {
    spelling: short
    for short, *others in _lines(_LEGAL) + _lines(_OTHERS)
    for long in others
    for spelling in (long, long.translate(_BARE), long.replace("ä", "ae").replace("ü", "ue"))
}
_FIRST_WORDS = frozenset(spelling.split()[0] for spelling in _SHORT)
_LONG = re.compile(
    r"\b(?:{})\b".format("|".join(sorted(_SHORT, key=len, reverse=True)).replace(" ", "[. ]+"))
)
_WORD = re.compile(r"\w+")


def with_short_forms(text: str) -> str:
    """`text` is in lower case."""
    if _FIRST_WORDS.isdisjoint(_WORD.findall(text)):
        return text
    return _LONG.sub(lambda found: _SHORT[_GAP.sub(" ", found[0])], text)
