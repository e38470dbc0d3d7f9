"""A command line, as each shell must be given it."""

import re
import shlex
from collections.abc import Sequence

from trigpoint.model.messages import Message, term, verbatim

_BARE = re.compile(r"[\w+=:./-]+")
_BARE_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")
# Between double quotes, some shell would still read: a quote, $, `, !, %NAME%, or a doubled or last backslash.
_NOT_PORTABLE = re.compile(r"[\"“”„$`!]|%.*%|\\(\\|$)")


def portable(words: Sequence[str]) -> str | None:
    """Return these words as one line that every shell reads alike, if there is one."""
    line = " ".join(word if _BARE.fullmatch(word) else f'"{word}"' for word in words)
    return None if any(map(_NOT_PORTABLE.search, words)) or line.count("%") > 1 else line


def command_lines(words: Sequence[str]) -> dict[Message, str]:
    """Return one line that every shell reads alike, if there is one; else a line for each, by its name."""
    words = ["trigpoint", *words]
    if line := portable(words):
        return {term("to be typed", "Command"): line}
    return {
        verbatim("Linux, macOS"): shlex.join(words),
        verbatim("PowerShell"): " ".join(map(_for_powershell, words)),
        term("of Windows", "Command Prompt"): " ".join(map(_for_cmd, words)),
    }


def _for_powershell(word: str) -> str:
    """Single quotes keep everything; one inside them, straight or curly, is doubled."""
    return word if _BARE_ON_WINDOWS.fullmatch(word) else "'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'"


def _for_cmd(word: str) -> str:
    """Quote for the C runtime, which splits the line, then put a caret before all that cmd.exe would read."""
    if _BARE_ON_WINDOWS.fullmatch(word):
        return word
    quoted = '"' + re.sub(r'(\\*)("|$)', lambda m: m[1] * 2 + ('\\"' if m[2] else ""), word) + '"'
    return re.sub(r'["%!^&|<>()]', r"^\g<0>", quoted) if re.search('["%!]', word) else quoted
