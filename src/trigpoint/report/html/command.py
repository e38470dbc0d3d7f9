"""The command line that repeats a run, as each shell must be given it."""

import re
import shlex
from collections.abc import Sequence

from trigpoint.model.messages import Message, term, verbatim
from trigpoint.report.html.repeating import Unrepeatable, command_words

_BARE = re.compile(r"[\w+=:./-]+")
_BARE_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")
# Between double quotes, some shell would still read: a quote, $, `, !, %NAME%, or a doubled or last backslash.
_NOT_PORTABLE = re.compile(r"[\"“”„$`!]|%.*%|\\(\\|$)")


def repeating(result: object) -> tuple[dict[Message, str], Message | None]:
    """Return the lines of `command_lines` for any task's result; or none, and a sentence that says why."""
    try:
        return command_lines(command_words(result)), None
    except Unrepeatable as unrepeatable:
        return {}, unrepeatable.reason


def command_lines(words: Sequence[str]) -> dict[Message, str]:
    """Return one line that every shell reads alike, if there is one; else a line for each, by its name."""
    words = ["trigpoint", *words]
    portable = " ".join(word if _BARE.fullmatch(word) else f'"{word}"' for word in words)
    if not any(map(_NOT_PORTABLE.search, words)) and portable.count("%") < 2:
        return {term("to be typed", "Command"): portable}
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
