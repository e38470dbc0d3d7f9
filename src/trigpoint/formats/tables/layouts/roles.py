"""Which points of a list are fixed: by a column of roles, or by a column of flags for each coordinate."""

import re

from trigpoint.formats.tables.columns import HeadedTable
from trigpoint.formats.tables.headings import plain
from trigpoint.formats.tables.vocabulary import FLAG_OF, FREEING, MEANING_OF, ROLE_OF
from trigpoint.model.kinds import Role
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue

Roles = tuple[Role, Role, Role]  # in east, north and height
_ROLE_HEADINGS = ("role", "rolle", "status", "statut")  # the others, such as `fixed`, ask yes or no
_CONDITIONS = ("found", "set", "good", "ok", "intact", "existing", "recovered", "active")
_ALL = (0, 1, 2)
_OF_POINT = ("", "point", "flag")
_FLAGS = FLAG_OF | {"t": True, "f": False}
_AXES_NAMED = {
    word: axes
    for axes, words in {
        (0, 1): "xy yx en ne plan horizontal horiz horz hz 2d position lage latlon planimetrie",
        (2,): "z h u v vertical vert 1d altimetrie",
        _ALL: "xyz yxz enh neh enz nez enu 3d all",
    }.items()
    for word in words.split()
}
_AXIS_OF = {
    "east": 0,
    "west": 0,
    "longitude": 0,
    "north": 1,
    "south": 1,
    "latitude": 1,
    "height": 2,
    "ellipsoidal": 2,
}
_HOLDING = "fixed fix fixe held hold known control locked lock constrained constraint fest fijo fixo fisso"
_NEGATIONS = frozenset(("not", "non", "no", "un", "nicht", "never"))
_ASKING = (*_HOLDING.split(), *FREEING)


class RoleColumns:
    """Finds the columns that tell of roles, and gives each row's. It must be made before the table's `use`."""

    def __init__(self, table: HeadedTable, plan: dict[str, str]) -> None:
        self.table, self.plan = table, plan
        self.flags: dict[int, tuple[tuple[int, ...], bool]] = {}  # by column: its axes, and whether yes holds
        for column, each in enumerate(table.headings):
            # `Fixe` is French, and `fix_e` is not.
            if not each.by_hand and (
                not each.meaning or re.fullmatch(r"(?i:fix[\W_]+e\W*)|[Ff]ixE", each.text)
            ):
                self._find_flags(column)
        # Beside a flag for the vertical, H is the horizontal.
        if [axes for axes, _ in self.flags.values()] == [(2,), (2,)]:
            for column, (_, holds) in self.flags.items():
                if _parted(table.headings[column].word)[1] == "h":
                    self.flags[column] = (0, 1), holds
        covered = [axis for axes, _ in self.flags.values() for axis in axes]
        if len(covered) > len(set(covered)):
            raise BadValue("two columns say whether one coordinate is fixed", "keep one of them")
        words = {_word(cell) for column in self.flags for cell in set(table.cells_under(column))}
        if "f" in words and "t" not in words:
            raise BadValue("the flag F could be fixed, free or false", "write yes and no")
        self._find_roles()
        table.used.update(self.flags)

    def _find_flags(self, column: int) -> None:
        each = self.table.headings[column]
        # A header of two rows puts the name of a group before it.
        parts = plain(each.text)
        if not _NEGATIONS.isdisjoint(parts):
            return
        tails = [each.word, *("".join(parts[at:]) for at in range(1, len(parts) - 1))]
        asks, rest = next(filter(any, map(_parted, tails)), ("", ""))
        meaning = MEANING_OF.get(rest, "")
        if meaning in self.plan:
            axes: tuple[int, ...] = (int(self.plan[meaning] in "ns"),)
        else:
            axes = (_AXIS_OF[meaning],) if meaning in _AXIS_OF else _AXES_NAMED.get(rest, ())
        if asks and (axes or rest in _OF_POINT) and not each.unit:
            words = set(map(_word, set(self.table.cells_under(column))))
            if not axes and asks not in FREEING and not self.table.has("role"):
                if words <= {"", *ROLE_OF, *_AXES_NAMED}:
                    self.table.retake(column, "role")
            elif words <= {"", *_FLAGS, *ROLE_OF}:
                self.flags[column] = axes or _ALL, asks not in FREEING
                self.table.retake(column, "")

    def _find_roles(self) -> None:
        """A `type` column gives roles if its cells are the words for them, and a `status` may tell of the mark."""
        table = self.table
        for column, each in enumerate(table.headings):
            if each.by_hand or not (each.meaning == "kind" or each.word in ("status", "statut")):
                continue
            words = set(map(_word, set(table.cells_under(column))))
            if each.word in _ROLE_HEADINGS and words - {""} and words <= {"", *_CONDITIONS}:
                table.retake(column, "")
            elif not table.has("role") and any(
                len(word) > 2 and word in ROLE_OF for word in words - {"point"}
            ):
                table.retake(column, "role", word="role")

    def tell_of_unflagged(self) -> None:
        """A coordinate that has no flag, beside others that have, is held as in any list."""
        table = self.table
        given = {0, 1} if self.plan or "latitude" in table.columns else set()
        given |= {2} if {"height", "ellipsoidal"} & table.columns.keys() else set()
        if (
            self.flags
            and "role" not in table.columns
            and given.difference(*(a for a, _ in self.flags.values()))
        ):
            message = say(
                "{file} says for only some of its coordinates whether they are fixed. The others are all held. "
                "If that is wrong, add a column such as `fixed_xy` or `fixed_h`."
            )
            table.note("assumed-column", message, severity="warning")

    def of_row(self) -> Roles:
        roles = list(self._stated())
        for column, (axes, holds) in self.flags.items():
            word = _word(self.table.cells[column])
            for axis in axes:
                if word not in _FLAGS and word in ROLE_OF:
                    roles[axis] = ROLE_OF[word]
                elif _FLAGS.get(word, False) != holds:
                    roles[axis] = Role.NEW
                elif roles[axis] == Role.NEW:
                    roles[axis] = Role.FIXED
        return roles[0], roles[1], roles[2]

    def holds_a_blank(self, roles: Roles) -> bool:
        """Whether the row is to be held where it has no value. A whole point is held in whatever it has."""
        table = self.table
        plan = any(map(table.text, (*self.plan, "latitude")))
        given = plan, plan, any(map(table.text, ("height", "ellipsoidal")))
        named = [axes for axes, _ in self.flags.values()]
        if cell := table.text("role"):
            named.append(_AXES_NAMED.get(_word(cell), _ALL))
        held = [axes for axes in named if roles[axes[0]] in (Role.FIXED, Role.WEIGHTED)]
        return any(not any(given[axis] for axis in axes) for axes in held)

    def _stated(self) -> Roles:
        table = self.table
        if "role" not in table.columns:
            return (Role.FIXED,) * 3
        if not (cell := table.text("role")):
            return (Role.FIXED if table.heading_of("role").word in _ROLE_HEADINGS else Role.NEW,) * 3
        if (role := ROLE_OF.get(word := _word(cell))) is not None:
            return (role,) * 3
        # A lone H may be the height or the horizontal.
        if word not in _AXES_NAMED or word == "h":
            raise BadValue(
                f"{cell[:40]!r} is no role of a point", "write fixed, weighted, datum or new; or xy or z"
            )
        east, north, height = (Role.FIXED if axis in _AXES_NAMED[word] else Role.NEW for axis in _ALL)
        return east, north, height


def _parted(heading: str) -> tuple[str, str]:
    """Part a heading such as `fixeast` or `zisfixed` into what it asks, and the rest, which may name a coordinate."""
    for asks in _ASKING:
        parts = re.fullmatch(f"(?:is)?{asks}(?:in)?(.*)|(.+?)(?:is)?{asks}", heading)
        rest = (parts[1] or parts[2] or "") if parts else None
        if rest is not None and (
            rest in (*_OF_POINT, *_AXES_NAMED) or MEANING_OF.get(rest) in (*_AXIS_OF, "x", "y")
        ):
            return asks, rest
    return "", ""


def _word(cell: str) -> str:
    return cell if cell in ("!", "*") else "".join(plain(cell)).removesuffix("minus")
