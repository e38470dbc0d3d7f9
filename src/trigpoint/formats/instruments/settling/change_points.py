"""A level numbers its change points itself, and starts again in each line. Here they are told apart."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

from trigpoint.formats.instruments.raw.levels import LevelSection, Visit

_COUNTED = re.compile(r"(?:TP|CP|WP|PC)?[ -]?(\d{1,9})", re.IGNORECASE)
_ANY_CHANGE_POINT = re.compile(r"TP|CP|WP|PC|0", re.IGNORECASE)  # some observers give them all one name
_SAME_MARK = 0.005  # metres: two runs over one pin agree better than this
_SAME_SECTION = 0.001  # and over one set-up, than this
_MARKS_BETWEEN = 8  # named marks that may stand between two numbered points
_HABIT = 3  # so many reused numbers show that the level counts afresh
_COMPARED = 50
_SAME_GROUND = 0.1  # two readings of an intermediate point agree better than this


Node = Visit | str  # a visit that may be a point of its own, or a name that is one point


class _Height(NamedTuple):
    network: int  # heights compare only within one connected network
    value: float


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


def _nodes(visits: list[Visit], kept: set[str], stated: bool) -> dict[Visit, Node]:
    """Let a visit stand for itself if its name may be made up, and otherwise let its name stand for it."""
    inside = [visit for visit in visits if visit.before and (visit.after or visit.intermediate)]
    loose = {visit for visit in inside if visit.name not in kept and (stated or _is_counted(visit))}
    reached = {visit.name for visit in visits if visit.before and visit not in loose}
    nodes: dict[Visit, Node] = {}
    latest: dict[str, Visit] = {}
    for visit in visits:
        if visit in loose:
            nodes[visit] = latest[visit.name] = visit
            continue
        # A line that starts on a change point goes on from the latest of that number.
        earlier = None if visit.name in reached else latest.get(visit.name)
        goes_on = earlier and not (visit.height and abs(visit.height - earlier.height) > _SAME_GROUND)
        nodes[visit] = earlier if earlier and goes_on else visit.name
    return nodes


def points_by_name(
    sections: Sequence[LevelSection], kept: set[str], control: Mapping[str, float], stated: bool
) -> dict[str, list[list[Visit]]]:
    """Return the points that each reused name stands for.

    A name is reused if the lines, joined only at their other points, give it different heights. Of its visits,
    those are still one point that end a section which two runs share. `kept` names are always one point,
    `control` has the heights that are held, and `stated` says that the job has the line `names reused`.
    """
    visits = list(dict.fromkeys(visit for section in sections for visit in (section.start, section.end)))
    node = _nodes(visits, kept, stated)
    heights = _heights([(node[each.start], node[each.end], each.rise) for each in sections], control)
    by_name: dict[str, dict[Node, list[Visit]]] = defaultdict(lambda: defaultdict(list))
    for visit in visits:
        by_name[visit.name][node[visit]].append(visit)
    shared = {name: list(nodes) for name, nodes in by_name.items() if len(nodes) > 1}
    reused = _contradicted(shared, heights)
    reused |= {each.start.name for each in sections if each.start.name == each.end.name} & shared.keys()
    latest = (by_name[name][shared[name][-1]] for name in reused)
    if sum(not any(visit.intermediate for visit in each) for each in latest) >= _HABIT:
        reused = set(shared)  # heights that agree then do so by chance
    runs = _shared_sections(sections, node)
    found = {}
    for name in (name for name in shared if name in reused):
        points: list[list[Node]] = []
        for each in sorted(shared[name], key=lambda each: isinstance(each, Visit)):
            for point in points:
                if any(other in runs[each] or _is_mark(other, each, heights) for other in point):
                    point.append(each)
                    break
            else:
                points.append([each])
        if len(points) > 1:
            found[name] = [[visit for each in point for visit in by_name[name][each]] for point in points]
    return found


def _is_mark(known: Node, visit: Node, heights: dict[Node, _Height]) -> bool:
    """Whether a visit is to a point that is known by name, or to an intermediate point, by its height."""
    one, other = heights[known], heights[visit]
    by_height = isinstance(known, str) or (_is_intermediate(known) and _is_intermediate(visit))
    near = one.network == other.network and abs(one.value - other.value) < _tolerance(known, visit)
    return by_height and near


def _is_intermediate(node: Node) -> bool:
    return isinstance(node, Visit) and node.intermediate


def _tolerance(*nodes: Node) -> float:
    return _SAME_GROUND if any(map(_is_intermediate, nodes)) else _SAME_MARK


def _contradicted(shared: dict[str, list[Node]], heights: dict[Node, _Height]) -> set[str]:
    """Return the names that cannot be one point each."""
    offsets: dict[tuple[int, int], list[tuple[str, float, float]]] = defaultdict(list)
    for name, (first, *others) in shared.items():
        for other in others:
            (one, low), (two, high) = sorted((heights[first], heights[other]))
            offsets[one, two].append((name, high - low, _tolerance(first, other)))
    found = set()
    for (one, two), entries in offsets.items():
        if one == two:
            found |= {name for name, offset, tolerance in entries if abs(offset) > tolerance}
        elif len({name for name, _, _ in entries}) > 1:
            # Nothing else joins these lines, so only the differences between their names can disagree.
            middle = median(offset for _, offset, _ in entries)
            if any(abs(offset - middle) > tolerance for _, offset, tolerance in entries):
                found |= {name for name, _, _ in entries}
        else:
            name = entries[0][0]
            counted = all(isinstance(each, Visit) and _number(each) == 1 for each in shared[name])
            found |= {name} if counted else set()
    return found


def _shared_sections(sections: Sequence[LevelSection], node: dict[Visit, Node]) -> dict[Node, set[Node]]:
    """For each node, those of its name that end a section between the same names with the same rise."""
    by_ends: dict[tuple[str, str], list[tuple[Node, Node, float]]] = defaultdict(list)
    same: dict[Node, set[Node]] = defaultdict(set)
    for section in sections:
        start, end, rise = section.start, section.end, section.rise
        if end.name < start.name:
            start, end, rise = end, start, -rise
        earlier = by_ends[start.name, end.name]
        for first, second, other in earlier[-_COMPARED:]:
            if abs(rise - other) < _SAME_SECTION:
                for one, two in ((first, node[start]), (second, node[end])):
                    same[one].add(two)
                    same[two].add(one)
        earlier.append((node[start], node[end], rise))
    return same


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
