"""What a page is made of: the figures of its sections, its own files, and the words of its scripts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

from markupsafe import Markup

from trigpoint.model.messages import Message, say, spoken, term, worded
from trigpoint.report.content.model import NO_TEXT

SCRIPT_WORDS = {
    "find": say("Find in this table"),
    "earlier": say("Previous rows"),
    "later": say("Next rows"),
    "sortBy": say("Sort by"),
    "rows": say("Rows: {total}"),
    "page": say("Rows {first} to {last} of {total}"),
    "chosenRows": say("Rows: {total}, chosen from {all}"),
    "chosenPage": say("Rows {first} to {last} of {total}, chosen from {all}"),
    "showAll": say("Show all"),
    "all": term("button that shows the whole map", "all"),
    "zoomIn": say("Zoom in"),
    "zoomOut": say("Zoom out"),
    "map": say("Map. The arrow keys move it; plus and minus zoom."),
    "overview": say("Zoom in for sights and ellipses"),
    "north": term("north arrow", "N"),
    "clear": term("button that lets a picked point go", "Clear"),
    "pick": say("Pick a point to see its figures, and only its rows in the tables. Drag to move the map."),
}


def script_words() -> dict[str, str]:
    """What the scripts write, in the language being spoken. They put in the figures themselves."""
    marks = {"decimalMark": spoken().decimal_mark, "groupMark": spoken().group_mark}
    return {key: worded(text) for key, text in SCRIPT_WORDS.items()} | marks


@cache
def assets(*paths: str) -> str:
    return "".join(files(__package__).joinpath(path).read_text(encoding="utf-8") for path in paths)


@dataclass(frozen=True)
class Picture:
    svg: Markup
    caption: Message
    legend: Mapping[str, Message] = field(default_factory=dict)  # from the class of a mark to its meaning
    data: dict[str, Any] | None = None  # what the script redraws a map from
    wide: bool = False  # takes the width of the page, as a map does


@dataclass(frozen=True)
class Pictures:
    """The figures of one section."""

    figures: Sequence[Picture] = ()
    summarised: Message = NO_TEXT  # what was left out, for a job too large to draw whole
