"""The command line that repeats a run, as each shell must be given it."""

import re
import shlex
import sys
from collections.abc import Sequence

from trigpoint.model.messages import Message, term, verbatim
from trigpoint.report.html.repeating import Unrepeatable, command_words

_NO_EFFECT = ("outputs", "as_json", "strict")
_BARE = re.compile(r"[\w+=:./-]+")
_BARE_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")
# Between double quotes, some shell would still read: a quote, $, `, !, %NAME%, or a doubled or last backslash.
_NOT_PORTABLE = re.compile(r"[\"“”„$`!]|%.*%|\\(\\|$)")


def running_command() -> list[str] | None:
    """The words after `trigpoint` of the running command, less those that only deliver its result; else None."""
    click = sys.modules.get("click")
    context = click.get_current_context(silent=True) if click else None
    if context is None or not getattr(context.command.callback, "__module__", "").startswith("trigpoint.cli"):
        return None
    words = [context.command.name]
    for parameter in context.command.params:
        name = parameter.name
        if (
            name in _NO_EFFECT
            or name not in context.params
            or context.get_parameter_source(name).name == "DEFAULT"
        ):
            continue
        value, flag = context.params[name], parameter.opts[-1:] * (parameter.param_type_name == "option")
        for each in value if parameter.multiple else [value]:
            parts = each if isinstance(each, tuple) else () if each is True else (each,)
            words += [*flag, *map(str, parts)]
    return words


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
