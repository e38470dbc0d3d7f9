"""A small XML tree that knows its line numbers, for the XML formats of instruments and receivers."""

import codecs
import re
from collections.abc import Iterator, Mapping
from xml.parsers import expat

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.files.text import clean, decode
from trigpoint.formats.ledger import Ledger, Why
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue, parse_number

DEEPEST = 40  # elements, in any XML format
TOO_DEEP = f"the XML is more than the limit of {DEEPEST} elements deep", "export the job again"
_DECLARED = re.compile(rb"<\?xml[^>]*encoding=[\"']([\w-]+)")
_ELEMENTS, _ATTRIBUTES = say("`<{name}>` elements"), say("`{name}` attributes")
_OF_XML = ("xml", "xsi:")  # how the attributes begin that only name a namespace, a schema or a language


class Element:
    """An element. Tags and attributes have no namespace. One that is absent is false, and holds nothing.

    For `account`, it remembers what a reader has looked up by name. Going through its children takes none.
    """

    __slots__ = ("asked", "attributes", "children", "line", "tag", "taken", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.text, self.taken = "", False
        self.asked: tuple[str, ...] = ()  # attributes
        self.children: list[Element] = []

    def __iter__(self) -> Iterator["Element"]:
        return iter(self.children)

    def __bool__(self) -> bool:
        return self is not ABSENT

    def find(self, *path: str) -> "Element":
        """Return the first child with this tag, or with several tags the child's child and so on."""
        found = next((child for child in self.children if child.tag == path[0]), ABSENT)
        found.taken = True
        return found.find(*path[1:]) if path[1:] else found

    def each(self, *tags: str) -> list["Element"]:
        """Return the children with these tags."""
        found = [child for child in self.children if child.tag in tags]
        for child in found:
            child.taken = True
        return found

    def walk(self, *tags: str) -> Iterator["Element"]:
        """Yield the elements with these tags at any depth below, in the order of the file."""
        for child in self.children:
            if child.tag in tags:
                child.taken = True
                yield child
            for below in child.walk(*tags) if child.children else ():
                child.taken = True
                yield below

    def get(self, attribute: str) -> str:
        if attribute in self.attributes and attribute not in self.asked:
            self.asked += (attribute,)
        return self.attributes.get(attribute, "").strip()

    def get_text(self, *path: str) -> str:
        return self.find(*path).text

    def required_text(self, *path: str) -> str:
        if text := self.get_text(*path):
            return text
        raise BadValue(f"this <{self.tag}> has no <{path[-1]}>", "add it, or export the file again")

    def number(self, *path: str) -> float:
        """Return a child's number, or NaN if the child is absent or empty."""
        text = self.get_text(*path)
        return parse_number(text) if text else NAN

    def numbers(self, *tags: str) -> list[float]:
        """Return the numbers in these children, which must all be there."""
        return [parse_number(self.required_text(tag)) for tag in tags]


ABSENT = Element("", {}, 0)


def account(ledger: Ledger, element: Element, table: Mapping[str, Why]) -> None:
    """Enter the attributes and children that were never taken. One in the table is harmless, with all it holds."""
    unasked = (name for name, text in element.attributes.items() if text and name not in element.asked)
    ledger.unread(unasked, table, _ATTRIBUTES, element.line)
    for child in element.children:
        if child.taken and child.tag not in table:
            account(ledger, child, table)
        elif child.text or child.children or child.attributes:
            ledger.unread([child.tag], table, _ELEMENTS, child.line)


def text_of(data: bytes) -> str:
    """Decode a document. Its declaration counts only if it is not Unicode, as editors leave a stale one."""
    text, encoding = decode(data)
    if encoding.startswith("cp") and (declared := _DECLARED.match(data)):
        try:
            if not codecs.lookup(name := declared[1].decode()).name.startswith("utf"):
                text = data.decode(name, "replace")
        except (LookupError, ValueError):
            pass  # the guess stands
    return clean(text).rstrip("\0\x1a \r\n")


def parse(assembly: JobAssembly, data: bytes) -> Element:
    """Return the root, which is absent after a fault. Entities are refused, not expanded."""
    text = text_of(data)
    document = text.lstrip()
    blank_lines = text[: len(text) - len(document)].count("\n")
    parser = expat.ParserCreate()
    parser.buffer_text = True
    path = [Element("", {}, 0)]
    texts: list[list[str]] = [[]]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(path) > DEEPEST:
            raise BadValue(*TOO_DEEP)
        if attributes:
            attributes = {
                name.rpartition(":")[2]: value
                for name, value in attributes.items()
                if not name.startswith(_OF_XML)
            }
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + blank_lines)
        path[-1].children.append(element)
        path.append(element)
        texts.append([])

    def end(_: str) -> None:
        path.pop().text = "".join(texts.pop()).strip()

    def refuse(*_: object) -> None:
        raise BadValue("XML entities are not expanded", "remove the declaration, and write their text out")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda piece: texts[-1].append(piece)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(document.encode(errors="replace").decode(), True)
    except expat.ExpatError as error:
        cause = f"the XML is not well formed ({expat.ErrorString(error.code)})"
        assembly.fault(error.lineno + blank_lines, cause, "export the job again, whole")
    except BadValue as bad:
        assembly.fault(parser.CurrentLineNumber + blank_lines, bad.cause, bad.remedy)
    else:
        return path[0].children[0]
    return ABSENT
