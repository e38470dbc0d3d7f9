"""A pseudo-language: each entry of the catalogue in Armenian letters, with a decimal comma.

So a word in Latin letters that is shown in it did not come through the catalogue.
"""

import re
import string
from gettext import NullTranslations

from trigpoint.model.messages import Language

_LETTERS = str.maketrans(
    string.ascii_letters, "".join(map(chr, [*range(0x561, 0x57B), *range(0x531, 0x54B)]))
)
_KEPT = re.compile(r"(\{[^{}]*\}|`[^`]*`)")  # figures, and what the user types
SYMBOLS = {"gon", "mgon", "sec", "deg", "dms", "mmss", "usft", "ppm", "trigpoint"}


def disguised(text):
    return "".join(
        part if odd % 2 else part.translate(_LETTERS) for odd, part in enumerate(_KEPT.split(text))
    )


class _Catalogue(NullTranslations):
    def gettext(self, message):
        return disguised(message)

    def pgettext(self, context, message):
        return disguised(message)

    def ngettext(self, one, many, count):
        return disguised(one if count == 1 else many)


PSEUDO = Language(_Catalogue(), decimal_mark=",", group_mark="\N{NARROW NO-BREAK SPACE}")


def words(text):
    return {word.lower() for word in re.findall("[A-Za-z]{3,}", text)}


def english_in(shown, *own_texts):
    """The Latin words of a text, less those in backticks, symbols of units, and the words of the user's own texts."""
    return sorted(words(re.sub("`[^`]*`", "", shown)) - SYMBOLS - words(" ".join(own_texts)))
