"""A typed word, and the words of the map that it may stand for."""

from dataclasses import dataclass

from taxishare.places.words import sound

SYNONYM = 0.95
"""A form that fits this well is the same word. One that fits less is a guess."""
_BEGUN = 0.7


@dataclass(frozen=True, slots=True)
class Term:
    typed: str
    forms: dict[str, float]
    """Whole words, each with how well it fits, up to 1."""
    may_go_on: bool = False
    is_unfinished: bool = False
    """It has a full stop, or is last and no word by itself, so a longer word is no guess."""
    is_part: bool = False
    """It is of a script with no spaces, and may stand anywhere in a longer word."""
    is_everywhere: bool = False
    """It is part of more words than `forms` lists."""

    def fit(self, word: str) -> float:
        fit = self._form(word)
        if (self.may_go_on and word.startswith(self.typed)) or self._is_in(word):
            return max(fit, _BEGUN + (SYNONYM - _BEGUN) * len(self.typed) / len(word))
        return fit

    def is_surely(self, word: str) -> bool:
        is_begun = self.is_unfinished and word.startswith(self.typed)
        return is_begun or self._form(word) >= SYNONYM or self._is_in(word)

    def is_piece_of(self, word: str) -> bool:
        return self._form(word) < SYNONYM

    def _is_in(self, word: str) -> bool:
        return self.is_part and self.typed in word

    def _form(self, word: str) -> float:
        if word in self.forms or word.isascii() or self.typed.isascii():
            return self.forms.get(word, 0)
        return self.forms.get(sound(word), 0)

    @property
    def expression(self) -> str:
        """For FTS5. A word holds only letters and digits, so quotes are enough to keep it text."""
        choices = [f'"{form}"' for form in self.forms] + [f'"{self.typed}"*'] * self.may_go_on
        return f"({' OR '.join(choices)})"
