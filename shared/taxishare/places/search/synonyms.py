"""Words that stand for one another in addresses, spelled as `words` spells them."""

import re

from taxishare.places.words import words

_ABBREVIATIONS = """
    street st str, avenue ave av, road rd, boulevard blvd bd, drive dr, lane ln, place pl,
    square sq, court ct, terrace ter, parkway pkwy, highway hwy, expressway expy, plaza plz,
    crescent cres, north n, south s, east e, west w, northeast ne, northwest nw, southeast se,
    southwest sw, saint st, sainte ste, santa sta, mount mt, fort ft, doctor dr, heights hts,
    center centre ctr, theater theatre, station stn, building bldg, international intl,
    university univ, avenida avda av, calle c, strasse str, one 1, two 2, three 3, four 4, five 5,
    six 6, seven 7, eight 8, nine 9, ten 10, rua r, rue r, travessa tv trav, praca pca,
    alameda al, estrada estr, carrera cra, carretera ctra, paseo pso, chemin ch, impasse imp,
    allee all, via v, viale vle, piazza pza, corso cso, platz pl, gasse g, weg, straat str, triq tq,
    ulitsa ulica ul, prospekt pr prosp, pereulok per, bulvar bul, shosse sh, jalan jl jln
"""
_BRANDS = """
    hilton 希尔顿 希爾頓, marriott 万豪 萬豪, hyatt 凯悦 凱悅, sheraton 喜来登 喜來登,
    westin 威斯汀, intercontinental 洲际 洲際, novotel 诺富特 諾富特, ibis 宜必思,
    radisson 丽笙 麗笙, ramada 华美达 華美達, wyndham 温德姆 溫德姆, doubletree 逸林
"""
_ORDINALS = """
    first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth
    fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth
"""
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"


def _ordinal(number: int) -> str:
    ending = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10)
    return f"{number}{ending or 'th'}"


def _table() -> dict[str, frozenset[str]]:
    spelled = dict(enumerate(_ORDINALS.split(), 1))
    for tens, word in enumerate(_TENS.split(), 2):
        spelled[10 * tens] = f"{word[:-1]}ieth"
        spelled |= {10 * tens + unit: word + spelled[unit] for unit in range(1, 10)}
    groups = [group.split() for group in _ABBREVIATIONS.split(",")]
    groups += [[str(n), _ordinal(n), spelled.get(n, str(n))] for n in range(1, 300)]
    groups += [[str(n), numeral] for n, numeral in enumerate("一二三四五六七八九十", 1)]
    table: dict[str, frozenset[str]] = {}
    for group in groups:
        for word in group:
            table[word] = table.get(word, frozenset()).union(group) - {word}
    return table


SYNONYMS = _table()
ORDINAL = re.compile(r"\d+(st|nd|rd|th)")
STREET_WORDS = frozenset(word for word in _ABBREVIATIONS.replace(",", "").split() if word.isalpha())
STREET_ENDINGS = [
    pair
    for whole, short in (("strasse", "str"), ("straat", "str"), ("gasse", "g"), ("platz", "pl"))
    for pair in ((whole, short), (short, whole))
]
"""A street's word that is written as one with its name, and another way to write it."""
JOINING_WORDS = frozenset(words("and at corner y con esquina com et und ecke 与 和 口"))
"""They join two streets, as "&" does."""
SMALL_WORDS = JOINING_WORDS | {"of"}
"""Between other words, nothing is lost without them. Corner Cafe is not any cafe."""
NUMBER_WORDS = frozenset(words("no nr num numero д дом 号 號 番 地"))
BLOCK_WORDS = {
    word: group[0]
    for group in map(words, ("к корп корпус", "с стр строение", "bl blk block blok bloco bloque"))
    for word in group
}
BRANDS = {
    " ".join(words(other)): brand
    for brand, *others in map(str.split, _BRANDS.split(","))
    for other in others
}
"""Few maps outside China have these. A map's own `brand:*` tags add to them."""
