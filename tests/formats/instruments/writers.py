"""The survey of `formats.survey`, written as each further instrument would write it."""

import math

from formats.survey import GON, TRUTH, as_gsi, as_rw5, as_sdr, sexagesimal, shots

METRES = {"m": 1.0, "ft": 0.3048}


def angle(value, unit):
    if unit == "dms":
        return sexagesimal(value, "{}.{:02d}{:02d}{}")
    return f"{value / {'gon': GON, 'deg': math.pi / 180, 'rad': 1}[unit]:.8f}"


def m5_record(kind, text, *blocks):
    """Each block is a tag, a value and a unit."""
    cells = [f"{tag:<2} {value:>14} {unit:<4}" for tag, value, unit in blocks] + [" " * 22] * 3
    return f"For M5|Adr 00001|{kind:<3} {text:<27}|{'|'.join(cells[:3])}|\n"


def m5_point(name, code, *blocks):
    return m5_record("PI1", f"{'':10}{code:<5}{name:>12}", *blocks)


def as_m5(unit="dms", lengths="m"):
    def length(tag, metres):
        return tag, f"{metres / METRES[lengths]:.4f}", lengths

    word, text = {"dms": "DMS", "gon": "grd", "deg": "deg"}[unit], ""
    for station, hi, readings in shots():
        text += m5_record("TI", "KN STAT") + m5_point(station, "S", *map(length, "YXZ", TRUTH[station]))
        text += m5_record("TI", "POLAR")
        for shot in readings:
            text += m5_record("TI", "INPUT", length("th", shot.ht), length("ih", hi))
            angles = ("Hz", angle(shot.direction, unit), word), ("V1", angle(shot.zenith, unit), word)
            text += m5_point(shot.target, "CP", length("SD", shot.slope), *angles)
    return text


def nikon_header(**settings):
    usual = {"Dist Units": "Metres", "Angle Units": "Gons", "Zero VA": "Zenith", "Coord Order": "NEZ"}
    settings = usual | {"HA Raw data": "Azimuth"} | {k.replace("_", " "): v for k, v in settings.items()}
    return "CO,Nikon RAW data format V2.00\n" + "".join(f"CO,{k}: {v}\n" for k, v in settings.items())


def as_nikon(unit="dms", lengths="m"):
    metres = METRES[lengths]
    text = nikon_header(
        Angle_Units={"dms": "DDDMMSS", "gon": "Gons", "deg": "Dec.Degrees"}[unit],
        Dist_Units={"m": "Metres", "ft": "Feet International"}[lengths],
    )
    for station, hi, readings in shots():
        east, north, height = (value / metres for value in TRUTH[station])
        text += (
            f"MP,{station},,{north:.5f},{east:.5f},{height:.5f},\nST,{station},,,,{hi / metres:.4f},0.0,0.0\n"
        )
        for shot in readings:
            text += (
                f"SS,{shot.target},{shot.ht / metres:.4f},{shot.slope / metres:.4f},"
                f"{angle(shot.direction, unit)},{angle(shot.zenith, unit)},10:00:00,CP\n"
            )
    return text


def as_gts7(unit="dms", lengths="m"):
    metres = METRES[lengths]
    text = f"JOB     YARD,\nUNITS   {lengths[0].upper()},{unit[0].upper()}\n"
    for station, hi, readings in shots():
        east, north, height = (value / metres for value in TRUTH[station])
        text += f"STN     {station},{hi / metres:.4f},\nXYZ     {north:.5f},{east:.5f},{height:.5f}\n"
        for shot in readings:
            text += f"SS      {shot.target},{shot.ht / metres:.4f},CP\n"
            text += f"SD      {angle(shot.direction, unit)},{angle(shot.zenith, unit)},{shot.slope / metres:.4f}\n"
    return text


def as_fbk(unit="dms", lengths="m"):
    metres, words = (
        METRES[lengths],
        {"dms": "DMS", "gon": "GRAD", "deg": "DECDEG", "m": "METER", "ft": "FOOT"},
    )
    text = f"UNITS FOOT DMS\nJOB YARD\nUNITS {words[lengths]} {words[unit]}\n"
    for station, hi, readings in shots():
        east, north, height = (value / metres for value in TRUTH[station])
        text += f'NEZ "{station}" {north:.5f} {east:.5f} {height:.5f}\nSTN "{station}" {hi / metres:.4f}\n'
        for shot in readings:
            text += f'PRISM {shot.ht / metres:.4f}\nF{shot.face} VA "{shot.target}" {angle(shot.direction, unit)} '
            text += f'{shot.slope / metres:.4f} {angle(shot.zenith, unit)} "CP" ! a comment\n'
    return text


def as_geodimeter(unit="dms", lengths="m"):
    metres = METRES[lengths]
    labels = [(50, "YARD"), (23, f"21{1 + (lengths == 'ft')}{1 + ('gon', 'dms', 'deg').index(unit)}")]
    for station, hi, readings in shots():
        east, north, height = (f"{value / metres:.5f}" for value in TRUTH[station])
        labels += [(2, station), (37, north), (38, east), (39, height), (3, f"{hi / metres:.4f}")]
        for shot in readings:
            labels += [(5, shot.target), (4, "CP"), (6, f"{shot.ht / metres:.4f}")]
            labels += [(7, angle(shot.direction, unit)), (8, angle(shot.zenith, unit))]
            labels.append((9, f"{shot.slope / metres:.4f}"))
    return "".join(f"{label}={value}\n" for label, value in labels)


def tags(**children):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in children.items())


def as_jobxml(ppm=25, prism=-0.0344):
    """Its distances are raw: the reader has to put the weather and the prism constant on."""
    lines = [
        '<JOBFile jobName="YARD"><FieldBook>',
        f'<AtmosphereRecord ID="w">{tags(PPM=ppm)}</AtmosphereRecord>',
    ]
    for station, hi, readings in shots():
        east, north, height = TRUTH[station]
        grid = tags(North=north, East=east, Elevation=height)
        lines.append(f"<PointRecord>{tags(Name=station, Grid=grid)}</PointRecord>")
        record = tags(StationName=station, TheodoliteHeight=hi, AtmosphereID="w")
        lines.append(f'<StationRecord ID="{station}">{record}</StationRecord>')
        for number, shot in enumerate(readings):
            key = f"{station}{number}"
            lines.append(
                f'<TargetRecord ID="{key}">{tags(PrismConstant=prism, TargetHeight=shot.ht)}</TargetRecord>'
            )
            circle = tags(
                HorizontalCircle=angle(shot.direction, "deg"),
                VerticalCircle=angle(shot.zenith, "deg"),
                EDMDistance=f"{(shot.slope - prism) / (1 + ppm / 1e6):.5f}",
                Face=f"Face{shot.face}",
            )
            record = tags(Name=shot.target, Code="CP", Circle=circle, StationID=station, TargetID=key)
            lines.append(f"<PointRecord>{record}</PointRecord>")
    return "\n".join([*lines, "</FieldBook></JOBFile>"]) + "\n"


def as_landxml(unit="gon", lengths="m", extra=""):
    metres = METRES[lengths]
    word = {"gon": "grads", "deg": "decimal degrees", "dms": "decimal dd.mm.ss", "rad": "radians"}[unit]
    system = 'Metric linearUnit="meter"' if lengths == "m" else 'Imperial linearUnit="foot"'
    lines = [
        '<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2">',
        f'<Units><{system} angularUnit="{word}"/></Units><Survey>',
    ]
    for station, hi, readings in shots():
        east, north, height = (value / metres for value in TRUTH[station])
        lines.append(
            f'<InstrumentSetup id="at{station}" stationName="{station}" instrumentHeight="{hi / metres:.4f}">'
            f"<InstrumentPoint>{north:.5f} {east:.5f} {height:.5f}</InstrumentPoint></InstrumentSetup>"
            f'<ObservationGroup setupID="at{station}">'
        )
        lines += [
            f'<RawObservation horizAngle="{angle(shot.direction, unit)}" zenithAngle="{angle(shot.zenith, unit)}" '
            f'slopeDistance="{shot.slope / metres:.4f}" targetHeight="{shot.ht / metres:.4f}">'
            f'<TargetPoint pntRef="{shot.target}@{shot.face}" code="CP"/></RawObservation>'
            for shot in readings
        ]
        lines.append("</ObservationGroup>")
    return "\n".join([*lines, f"</Survey>{extra}</LandXML>"]) + "\n"


def dini(*readings, line=1):
    """Each reading is a name, a tag and a value in metres."""
    return "".join(
        m5_record(
            "KD1",
            f"{name:>8}{'#####' * tag.endswith('#'):<5} 10:00:001{line:>4}",
            (tag[:2], f"{value:.5f}", "m"),
            *([] if tag == "Z" else [("HD", "20.000", "m")]),
        )
        for name, tag, value in readings
    )


NEW = {
    "m5": as_m5,
    "nikon": as_nikon,
    "gts7": as_gts7,
    "fbk": as_fbk,
    "geodimeter": as_geodimeter,
    "jobxml": as_jobxml,
    "landxml": as_landxml,
}
ALL = NEW | {"gsi": as_gsi, "rw5": as_rw5, "sdr": as_sdr}
