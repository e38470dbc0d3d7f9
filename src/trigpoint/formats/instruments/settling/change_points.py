"""A level numbers its change points itself, and starts again in each line. Here they are told apart.

Two visits to such a number are one point only where the heights bear that out. Left apart, a line is at worst
undetermined, and the user sees it. Joined wrongly, it passes.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise
from statistics import median
from typing import NamedTuple, TypeVar

from trigpoint.formats.assembly import NAN
from trigpoint.formats.instruments.raw.levels import LevelSection, Visit

_COUNTED = re.compile(r"(?:TP|CP|WP|PC)?[ -]?(\d{1,9})", re.IGNORECASE)
_ANY_CHANGE_POINT = re.compile(r"TP|CP|WP|PC|0", re.IGNORECASE)  # some observers give them all one name
_SAME_MARK = 0.005  # metres: two runs over one pin agree better than this
_SAME_SECTION = 0.001  # and over one set-up, than this
_SAME_GROUND = 0.1  # two readings of an intermediate point agree better than this
_FLAT = 0.02  # smaller rises agree on any floor, and show nothing
_MARKS_BETWEEN = 8  # named marks that may stand between two numbered points
_HABIT = 3  # so many reused numbers show that the level counts afresh
_COMMON_NUMBERS = 100  # any level reaches those below this
_ACROSS_FILES = 2  # agreements that it takes to join points of two files; in one file, one does
_RUN_AT_ONE_HEIGHT, _RUN_ANYWHERE = 2, 3  # sections in a row that two runs over the same pins share
_COMPARED = 50


Node = Visit | str  # a visit that may be a point of its own, or a name that is one point
Link = tuple[Node, Node]
Member = TypeVar("Member")


class _Height(NamedTuple):
    network: int  # heights compare only within one connected network
    value: float


class _Pair(NamedTuple):
    """Two nodes of one name."""

    name: str
    one: Node
    other: Node
    height: float  # of the first
    gap: float  # to the other's, which may count from another zero
    recorded_gap: float  # likewise by the level's own heights, or NaN

    @property
    def tolerance(self) -> float:
        return _SAME_GROUND if _is_intermediate(self.one) or _is_intermediate(self.other) else _SAME_MARK

    @property
    def typed(self) -> bool:
        """Whether the observer gave one of them its name."""
        return isinstance(self.one, str) or isinstance(self.other, str)


class _Meeting(NamedTuple):
    """The circumstances that some pairs share, and so are judged together."""

    networks: tuple[int, int]
    files: tuple[int, int]
    of_marks: bool  # of typed names or intermediate points, and not of change points


def _number(visit: Visit | None) -> int | None:
    match = _COUNTED.fullmatch(visit.name) if visit else None
    return int(match[1]) if match else None


def _is_counted(visit: Visit) -> bool:
    """Whether the level may have made this name up: a number inside a line, which goes on from a neighbour's."""
    if visit.intermediate:
        return visit.name.replace(".", "").isdigit()
    neighbours = [each.name for each in (visit.before, visit.after) if each]
    if _ANY_CHANGE_POINT.fullmatch(visit.name) or visit.name in neighbours:
        return True
    if (number := _number(visit)) is None:
        return False
    for way in ("before", "after"):
        other = getattr(visit, way)
        for _ in range(_MARKS_BETWEEN):
            if other is None or not (other.before and other.after):
                break
            if (theirs := _number(other)) is not None and 0 < abs(number - theirs) <= 2:
                return True
            other = getattr(other, way)
    return number <= 2


def _is_unnamed_end(visit: Visit) -> bool:
    """Whether a line ends on the number after its last change point's."""
    if visit.after or not (visit.before and visit.before.before):
        return False
    last = _number(visit.before)
    return last is not None and _number(visit) == last + 1


def _is_rare(name: str) -> bool:
    match = _COUNTED.fullmatch(name)
    return not match or int(match[1]) >= _COMMON_NUMBERS


def _is_intermediate(node: Node) -> bool:
    return isinstance(node, Visit) and node.intermediate


def is_end(node: Node) -> bool:
    return isinstance(node, Visit) and not (node.after or node.intermediate)


def _nodes(files: Mapping[Visit, int], kept: set[str], stated: bool) -> dict[Visit, Node]:
    """Let a visit stand for itself if its name may be made up, and otherwise let its name stand for it."""
    inside = [visit for visit in files if visit.before and (visit.after or visit.intermediate)]
    loose = {visit for visit in inside if visit.name not in kept and (stated or _is_counted(visit))}
    named = kept | {visit.name for visit in files if not visit.before}
    loose |= {visit for visit in files if visit.name not in named and _is_unnamed_end(visit)}
    reached = {visit.name for visit in files if visit.before and visit not in loose}
    nodes: dict[Visit, Node] = {}
    latest: dict[str, Visit] = {}
    for visit, file in files.items():
        if visit in loose:
            nodes[visit] = latest[visit.name] = visit
            continue
        # A line that starts on a change point goes on from the latest of that number.
        nodes[visit] = visit.name
        if visit.name not in reached and (earlier := latest.get(visit.name)):
            gap = abs(visit.height - earlier.height) if visit.height else NAN
            if gap < _SAME_MARK or (
                not gap > _SAME_GROUND and (files[earlier] == file or _is_rare(visit.name))
            ):
                nodes[visit] = earlier
    return nodes


def points_by_name(
    by_file: Sequence[Sequence[LevelSection]], kept: set[str], control: Mapping[str, float], stated: bool
) -> dict[str, list[list[Visit]]]:
    """Return the points that each reused name stands for.

    Heights are carried along the lines, joined only at their other points. `kept` names are always one point,
    `control` has the heights that are held, and `stated` says that the job has the line `names reused`.
    """
    sections = [section for each in by_file for section in each]
    files = {visit: n for n, each in enumerate(by_file) for one in each for visit in (one.start, one.end)}
    node = _nodes(files, kept, stated)
    heights = _heights([(node[each.start], node[each.end], each.rise) for each in sections], control)
    by_name: dict[str, dict[Node, list[Visit]]] = defaultdict(lambda: defaultdict(list))
    for visit in files:
        by_name[visit.name][node[visit]].append(visit)
    shared = {name: nodes for name, nodes in by_name.items() if len(nodes) > 1}
    meetings = _meetings(shared, files, heights)
    reused = {name for meeting, pairs in meetings.items() for name in _contradicted(meeting, pairs)}
    reused |= {each.start.name for each in sections if each.start.name == each.end.name} & shared.keys()
    if sum(not _is_intermediate(list(shared[name])[-1]) for name in reused) >= _HABIT:
        reused = set(shared)  # change points whose heights agree then do so by chance
    links = list(_shared_runs(sections, node, heights))
    for meeting, pairs in meetings.items():
        links += ((pair.one, pair.other) for pair in _borne_out(meeting, pairs, reused))
    point_of = _joined(links)
    found = {}
    for name, nodes in shared.items():
        points: dict[Node, list[Visit]] = defaultdict(list)
        for each in sorted(nodes, key=lambda each: isinstance(each, Visit)):
            points[point_of.get(each, each)] += nodes[each]
        if len(points) > 1:
            found[name] = list(points.values())
    return found


def _meetings(
    shared: Mapping[str, Mapping[Node, list[Visit]]],
    files: Mapping[Visit, int],
    heights: Mapping[Node, _Height],
) -> dict[_Meeting, list[_Pair]]:
    """Pair each node with the first of its name, and with the last few before it."""
    keyed: set[Visit] = set()  # on lines that start from a height, and not from zero
    for visit in files:
        if visit.before in keyed or (not visit.before and abs(visit.height) > 0):
            keyed.add(visit)
    meetings: dict[_Meeting, list[_Pair]] = defaultdict(list)
    for name, visits in shared.items():
        nodes = sorted(visits, key=lambda each: isinstance(each, Visit))
        recorded = {each: next((one.height for one in visits[each] if one in keyed), NAN) for each in nodes}
        for at, later in enumerate(nodes):
            for earlier in nodes[: min(at, 1)] + nodes[max(1, at - _COMPARED) : at]:
                one, other = sorted((earlier, later), key=lambda each: heights[each].network)
                low, high = heights[one], heights[other]
                pair = _Pair(
                    name, one, other, low.value, high.value - low.value, recorded[other] - recorded[one]
                )
                theirs = {files[visit] for visit in visits[earlier]}
                own = files[visits[later][0]]
                first, second = sorted((own, own if own in theirs else min(theirs)))
                of_marks = pair.typed or (_is_intermediate(one) and _is_intermediate(other))
                meetings[_Meeting((low.network, high.network), (first, second), of_marks)].append(pair)
    return meetings


def _contradicted(meeting: _Meeting, pairs: list[_Pair]) -> set[str]:
    """Return the names that cannot be one point each."""
    if meeting.networks[0] == meeting.networks[1]:
        return {pair.name for pair in pairs if abs(pair.gap) > pair.tolerance}
    # Nothing else joins these lines, so only the differences between their names can disagree.
    middle = median(pair.gap for pair in pairs)
    disagree = any(abs(pair.gap - middle) > pair.tolerance for pair in pairs)
    return {pair.name for pair in pairs if disagree}


def _borne_out(meeting: _Meeting, pairs: list[_Pair], reused: set[str]) -> list[_Pair]:
    """Return the pairs that are one point each, as enough of their heights agree."""
    one_file = meeting.files[0] == meeting.files[1]
    needed = 1 if one_file else _ACROSS_FILES
    open_ = [pair for pair in pairs if meeting.of_marks or pair.name not in reused]
    if meeting.networks[0] == meeting.networks[1]:
        agreeing = [pair for pair in open_ if abs(pair.gap) <= pair.tolerance]
        count = len({pair.name for pair in agreeing})
        if not one_file and (count < needed or 2 * count <= len({pair.name for pair in pairs})):
            agreeing = [pair for pair in agreeing if pair.typed]
        # A gap between two lines' ends is a misclosure, which the adjustment must see.
        return agreeing + [pair for pair in pairs if one_file and is_end(pair.one) and is_end(pair.other)]
    if not open_ or _contradicted(meeting, pairs):
        return []
    # The first name only fixes the offset between the networks. Each further height tests it.
    levels = sorted(pair.height for pair in open_)
    least = max(_FLAT, 2 * max(pair.tolerance for pair in open_))
    count = sum(high - low > least for low, high in pairwise(levels))
    count += any(abs(pair.recorded_gap) <= pair.tolerance for pair in open_)
    if not any(abs(pair.recorded_gap) > _SAME_GROUND for pair in open_):
        count += max(pair.typed * (1 + _is_rare(pair.name)) for pair in open_)
    return open_ if count >= needed else []


def _shared_runs(
    sections: Sequence[LevelSection], node: Mapping[Visit, Node], heights: Mapping[Node, _Height]
) -> Iterator[Link]:
    """Yield the nodes at which two runs go over the same pins: sections in a row with the same names and rises."""
    by_ends: dict[tuple[str, str], dict[Link, float]] = defaultdict(dict)
    twins: list[tuple[Link, Link, float]] = []  # the starts of two such sections, their ends, and their rise
    for section in sections:
        start, end, rise = section.start, section.end, section.rise
        if end.name < start.name:
            start, end, rise = end, start, -rise
        earlier, own = by_ends[start.name, end.name], (node[start], node[end])
        if own not in earlier:  # a set-up's second readings are no second run
            for (first, second), other in islice(reversed(earlier.items()), _COMPARED):
                if abs(rise - other) < _SAME_SECTION:
                    twins.append(((first, own[0]), (second, own[1]), rise))
            earlier[own] = rise
    # A run stops at a mark, where any number of lines meet.
    run_of = _joined(
        [(starts, ends) for starts, ends, _ in twins if starts[0] != starts[1] and ends[0] != ends[1]]
    )
    runs: dict[Link, list[tuple[Link, Link, float]]] = defaultdict(list)
    for starts, ends, rise in twins:
        link = ends if starts[0] == starts[1] else starts
        runs[run_of.get(link, link)].append((starts, ends, rise))
    for run in runs.values():
        links = [link for starts, ends, _ in run for link in (starts, ends)]
        level = any(
            heights[one].network == heights[other].network
            and abs(heights[one].value - heights[other].value) < _SAME_MARK
            for one, other in links
        )
        if (level and len(run) >= _RUN_AT_ONE_HEIGHT) or sum(
            abs(rise) > _FLAT for *_, rise in run
        ) >= _RUN_ANYWHERE:
            yield from links


def _joined(links: Sequence[tuple[Member, Member]]) -> dict[Member, Member]:
    """Return, for each member of a link, one member that stands for all those it is linked with."""
    neighbours: dict[Member, list[Member]] = defaultdict(list)
    for one, other in links:
        neighbours[one].append(other)
        neighbours[other].append(one)
    first: dict[Member, Member] = {}
    for seed in neighbours:
        queue = [seed]
        for here in queue:
            if here not in first:
                first[here] = seed
                queue += neighbours[here]
    return first


def _heights(rises: list[tuple[Node, Node, float]], control: Mapping[str, float]) -> dict[Node, _Height]:
    """Carry heights along the lines, from the control where there is any, by the fewest set-ups."""
    links: dict[Node, list[tuple[Node, float]]] = defaultdict(list)
    for start, end, rise in rises:
        links[start].append((end, rise))
        links[end].append((start, -rise))
    heights: dict[Node, _Height] = {name: _Height(0, z) for name, z in control.items() if name in links}
    queue = list(heights)
    for network, seed in enumerate([None, *links]):
        if seed is not None and seed not in heights:
            heights[seed], queue = _Height(network, 0.0), [seed]
        for here in queue:
            for there, rise in links[here]:
                if there not in heights:
                    heights[there] = _Height(heights[here].network, heights[here].value + rise)
                    queue.append(there)
        queue = []
    return heights
