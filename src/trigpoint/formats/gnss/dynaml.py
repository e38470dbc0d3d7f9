"""DynaML: DynAdjust's stations and measurements as XML."""

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.geodetic.collector import Member
from trigpoint.formats.gnss.dna import stated_units as stated_units
from trigpoint.formats.gnss.dynadjust import GNSS_TYPES, DynAdjustFile, GnssCluster, Measurement
from trigpoint.formats.ledger import Ledger, harmless
from trigpoint.formats.xmltree import Element, account, parse
from trigpoint.model.numbers import BadValue

_OWN_BLOCK = [f"Sigma{pair}" for pair in ("XX", "XY", "XZ", "YY", "YZ", "ZZ")]  # variances, despite the name
_CROSS_BLOCK = tuple(f"m{row}{column}" for row in "123" for column in "123")
_HARMLESS = harmless(describes="type Source MeasurementID ClusterID")


def read(assembly: JobAssembly, data: bytes, context: Context) -> None:
    if not (root := parse(assembly, data)):
        return
    network = DynAdjustFile(assembly, context, root.get("referenceframe"), root.get("epoch"), root.line)
    for element in root.each("DnaStation", "DnaMeasurement"):
        with assembly.at(element.line):
            (_station if element.tag == "DnaStation" else _measurement)(network, element)
    account(ledger := Ledger(assembly), root, _HARMLESS)
    ledger.report()
    network.close()


def _station(network: DynAdjustFile, element: Element) -> None:
    name, form = element.required_text("Name"), element.required_text("Type")
    element.find("StationCoord", "Name")  # it repeats the station's
    texts = [element.required_text("StationCoord", tag) for tag in ("XAxis", "YAxis", "Height")]
    texts += element.get_text("StationCoord", "HemisphereZone"), element.get_text("Description")
    network.station(name, element.get_text("Constraints"), form, texts, element.line)


def _measurement(network: DynAdjustFile, element: Element) -> None:
    letter, off = element.required_text("Type").upper(), bool(element.get_text("Ignore"))
    if letter in GNSS_TYPES:
        network.cluster(_cluster(element, letter, off))
        return
    names = [element.get_text(tag) for tag in ("First", "Second", "Third")]
    first = _reading(element, letter, names, off)
    if letter == "D":
        others = _counted(element, "Directions")
        readings = [_reading(each, "D", [names[0], each.get_text("Target")], off) for each in others]
        network.directions([first, *readings])
    else:
        network.reading(first)


def _reading(element: Element, letter: str, names: list[str], off: bool) -> Measurement:
    value, sd, hi, ht = (element.get_text(tag) for tag in ("Value", "StdDev", "InstHeight", "TargHeight"))
    off |= bool(element.get_text("Ignore"))
    return Measurement(letter, names, value, sd, hi, ht, off, element.line)


def _counted(element: Element, tag: str) -> list[Element]:
    found, total = element.each(tag), element.number("Total")
    if not found or (total == total and total != len(found)):
        raise BadValue(
            f"this measurement has {len(found)} of <{tag}>", "give as many as <Total> says, and one at least"
        )
    return found


def _cluster(element: Element, letter: str, off: bool) -> GnssCluster:
    """Each member's names stand before it, as children of the measurement."""
    form = element.get_text("Coords") or "XYZ"
    cluster = GnssCluster(
        form if letter == "Y" else "XYZ",
        [element.get_text(f"{scale}scale") for scale in "VPLH"],
        element.get_text("ReferenceFrame"),
        element.get_text("Epoch"),
    )
    tag = "Clusterpoint" if letter == "Y" else "GPSBaseline"
    later, names = len(_counted(element, tag)), {}
    for child in element.each("First", "Second", tag):
        if child.tag != tag:
            names[child.tag] = child.text
        else:
            later -= 1
            first, second = names.pop("First", ""), names.pop("Second", "")
            if not first or not (second or letter == "Y"):
                raise BadValue(
                    f"the <{tag}> at line {child.line} has no names before it", "add <First> and <Second>"
                )
            blocks = [each.numbers(*_CROSS_BLOCK) for each in child.each("GPSCovariance", "PointCovariance")]
            if len(blocks) != later:
                raise BadValue(
                    f"the <{tag}> at line {child.line} has {len(blocks)} blocks of covariances",
                    f"give one for each of the {later} members after it",
                )
            own = child.numbers(*_OWN_BLOCK)
            station, target = (None, first) if letter == "Y" else (first, second)
            values = cluster.values([child.required_text(axis) for axis in "XYZ"])
            cluster.add(Member(station, target, values, child.line, off=off), own, blocks)
    return cluster
