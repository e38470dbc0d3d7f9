"""What the page shows, as texts in the job's own units. The browser lays them out and computes nothing."""

from pathlib import Path

import numpy as np
import orjson

from trigpoint.model.findings import Finding, counted
from trigpoint.model.job import SIGMA_NAMES, TITLE_BLOCK
from trigpoint.model.kinds import WEIGHTED
from trigpoint.model.lines.sigmas import sigma_line
from trigpoint.model.progress import stage
from trigpoint.model.units import Units
from trigpoint.report.content.adjust import key_figures
from trigpoint.report.content.sheets import file_name
from trigpoint.report.content.verdict import verdict
from trigpoint.report.html.adjust import network_pictures
from trigpoint.report.html.figures import svg
from trigpoint.results.result import Result
from trigpoint.web.office.buttons import buttons
from trigpoint.web.office.catalogue import system_name
from trigpoint.web.office.desk import Desk, Edition
from trigpoint.web.office.files import file_cards, other_order, spare_files
from trigpoint.web.office.tables import sections
from trigpoint.web.server import Json

_MOST_FINDINGS, _MOST_NAMES, _MOST_CHOICES = 100, 2000, 1000
_MISREAD = ("angle-unit", "length-unit", "axes-swapped")  # findings that point to how a file was read


def view(desk: Desk, now: Edition, adjusted: bool = True) -> Json:
    """Describe the job. Without `adjusted`, as after a cancel, only what needs no more work."""
    choices = now.choices
    page: Json = {
        "file": desk.path.name,
        "folder": desk.path.resolve().parent.name,
        "saved": now.data is not None,
        "undo": desk.done[-1].label if desk.done else None,
        "redo": desk.undone[-1].label if desk.undone else None,
        "settings": {key: choices.value(key) for key in choices.settings}
        | {"note": "\n".join(" ".join(words[1:]) for _, words in choices.lines_of("note"))},
        "choices": [(n, choices.text.lines[n - 1][0].strip()) for n in choices.decisions[:_MOST_CHOICES]],
        **(_outcome(now) if adjusted else _cancelled(now)),
    }
    # Reading comes first, since it finds the files that others include.
    return page | {"revision": now.revision, "files": file_cards(now), "spare": spare_files(now)}


def _empty(tone: str, sentence: str, units: Units) -> Json:
    return {
        "verdict": {"tone": tone, "text": sentence},
        "units": vars(units) | {"names": units.axis_names, "small": units.small_unit(False)[0]},
        **{key: [] for key in ("lines", "figures", "findings", "tables", "names")},
        "map": None,
        "adjusted": False,
    }


def _cancelled(now: Edition) -> Json:
    units = job.units if (job := now.as_far_as_read[0]) else Units()
    return _empty("warning", "Cancelled. Your choices are saved, and the job is not adjusted.", units) | {
        "cancelled": True
    }


def _outcome(now: Edition) -> Json:
    (job, _), (result, faults) = now.reading, now.adjusting
    units = job.units if job else Units()
    if faults:
        count = counted(len(faults), "fault")
        page = _empty("error", f"The job cannot be {'adjusted' if job else 'read'} yet: {count}.", units)
        page["findings"] = [
            {
                "severity": "error",
                "message": f"{fault.cause}; {fault.remedy}.",
                "source": ":".join(str(part) for part in (file_name(fault.file or ""), fault.line) if part),
                "line": fault.line
                if fault.file == now.path and fault.line in now.choices.decisions
                else None,
            }
            for fault in faults[:_MOST_FINDINGS]
        ]
    elif result is None:
        page = _empty(
            "", "Add the files with the observations." if job else "Add the raw files and the control.", units
        )
    else:
        report = now.report
        findings = [each for part in report.parted_findings() for each in part]
        page = _empty(*report.verdict, units) | {
            "adjusted": True,
            "lines": list(report.lines),
            "figures": list(report.key_figures),
            "findings": [_finding(now, each) for each in findings[:_MOST_FINDINGS]],
            "more": max(len(report.findings) - _MOST_FINDINGS, 0),
            "map": _map(now),
            "sigmas": _sigmas_in_use(result),
        }
    if job:
        page["names"] = job.points.id[:_MOST_NAMES].tolist()
        page["tables"] = [(each.key, each.title, len(each.listing or ())) for each in sections(now)]
        page["crs"] = system_name(job.settings.crs) if job.settings.crs else ""
        page["block"] = {key: getattr(job.settings, key) for key in ("title", *TITLE_BLOCK)}
        page["own_sigmas"] = _files_with_sigmas(now)
    return page


def _sigmas_in_use(result: Result) -> list[str]:
    """The lines that would state the estimated sigmas."""
    job = result.job
    sigmas = {name: sigma for each in job.instruments[::-1] for name, sigma in each.sigmas.items()}
    lines = [sigma_line(name, sigmas[name], job.units, 2) for name in SIGMA_NAMES if name in sigmas]
    return lines if result.summary.weights == "estimated" else []


def _files_with_sigmas(now: Edition) -> list[str]:
    """The files whose own sigmas the page's do not replace."""
    job, table = now.job, now.job.observations
    own = [number for number, each in enumerate(job.instruments) if each.sigmas and number]
    stated = np.isin(table.instrument, own) | (~np.isnan(table.sd) & ~WEIGHTED[table.kind])
    return [Path(job.sources[file].path).name for file in np.unique(table.file[stated]).tolist()]


def _finding(now: Edition, finding: Finding) -> Json:
    return {
        "severity": finding.severity,
        "message": finding.message,
        "source": file_name(finding.source or ""),
        "points": finding.points[:_MOST_NAMES],
        "readings": finding.observations[:_MOST_NAMES],
        "remedies": [each._asdict() for each in buttons(now.result, finding)],
        "swap": other_order(now) if finding.code == "axes-swapped" else None,
        "about_files": finding.code in _MISREAD or finding.code.startswith("assumed-"),
    }


def _map(now: Edition) -> Json | None:
    stage("Map")
    pictures = network_pictures(now.result)
    if not pictures.figures:
        return None
    figure = pictures.figures[0]
    return {
        "data": orjson.loads(orjson.dumps(figure.data, option=orjson.OPT_SERIALIZE_NUMPY)),
        "svg": None if figure.data else str(figure.svg),
        "legend": [
            (str(svg.picture(24, 16, "", svg.swatch(kind))), words) for kind, words in figure.legend.items()
        ],
        "caption": f"{figure.caption} {pictures.summarised}".strip(),
    }


def both_ways(now: Edition) -> list[Json]:
    return [
        dict(zip(("tone", "text"), verdict(result), strict=True))
        | {"name": name, "figures": key_figures(result)}
        for name, result in zip(("Constrained", "Free"), now.both_ways, strict=True)
    ]
