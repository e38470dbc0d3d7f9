"""The job's folder: which file is the job, what else lies there, and where an upload may go."""

import os
import re
from itertools import count, islice
from pathlib import Path, PureWindowsPath

from trigpoint.formats.files.text import clean
from trigpoint.model.findings import refusal
from trigpoint.model.lines.words import one_line
from trigpoint.model.messages import listed
from trigpoint.web.jobfile import save

LARGEST_UPLOAD = 100 * 10**6  # bytes
HEADER = "# A trigpoint job. Change it with `trigpoint open`, or in any editor."
_NAMES_FILES = re.compile(
    rb"(?im)^(\xef\xbb\xbf)?[ \t]*(file[ \t]|" + re.escape(HEADER[:18].encode()) + rb")"
)
_HEAD = 65_536  # bytes of a .trig file in which its `file` lines are looked for
_MOST_LISTED = 200
_LONGEST_STEM = 150  # bytes, of the 255 that file systems allow a name
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\[\]]')  # by Windows; brackets name a workbook's sheet
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")


def job_path(place: str) -> Path:
    """Return the job file of a folder, of a raw file's folder, or the one named. It need not exist yet."""
    path = Path(place).resolve()
    if path.suffix.lower() == ".trig" and not path.is_dir() and path.parent.is_dir():
        return path
    if not path.exists():
        raise refusal("does not exist", "name a folder that does, or a new .trig file in one", place)
    folder = path if path.is_dir() else path.parent
    try:
        jobs = [each for each in files_in(folder) if each.suffix.lower() == ".trig" and _names_files(each)]
    except OSError as error:
        raise refusal(f"cannot be read ({error.strerror})", "check its rights", place) from None
    if len(jobs) > 1:
        raise refusal(f"holds the jobs {listed([each.name for each in jobs])}", "name the one to open", place)
    names = (folder / (f"job-{number}.trig" if number > 1 else "job.trig") for number in count(1))
    return jobs[0] if jobs else next(each for each in names if not os.path.lexists(each))


def _names_files(path: Path) -> bool:
    with path.open("rb") as stream:
        return bool(_NAMES_FILES.search(stream.read(_HEAD)))


def files_in(folder: Path) -> list[Path]:
    """The plain files of a folder. Hidden ones are left out, and so are links that lead out of it."""
    found = (
        each
        for each in sorted(folder.iterdir())
        if each.name.isprintable() and not each.name.startswith((".", "~$")) and is_inside(folder, each)
    )
    return list(islice(found, _MOST_LISTED))


def is_inside(folder: Path, path: Path) -> bool:
    try:
        return path.is_file() and path.resolve().is_relative_to(folder.resolve())
    except (OSError, ValueError, RuntimeError):
        return False


def safe_name(name: str) -> str:
    """Return a name that is one plain, visible file on any system, and that a job line reads back."""
    name = _FORBIDDEN.sub("_", one_line(clean(PureWindowsPath(name).name))).strip(". ~$") or "upload"
    stem, suffix = Path(name).stem, Path(name).suffix[:12]
    name = stem.encode()[:_LONGEST_STEM].decode(errors="ignore") + suffix
    return f"_{name}" if _DEVICES.match(name) else name


def store(job: Path, name: str, data: bytes) -> str:
    """Put an upload beside the job, and return its name. No file is replaced: another gets a number."""
    wanted = Path(safe_name(name))
    taken = {each.name.lower(): each for each in job.parent.iterdir()} | {job.name.lower(): job}
    for number in count(1):
        name = f"{wanted.stem} ({number}){wanted.suffix}" if number > 1 else wanted.name
        if (there := taken.get(name.lower())) is None:
            save(str(job.parent / name), data, None)
            return name
        alike = there != job and is_inside(job.parent, there) and there.stat().st_size == len(data)
        if alike and there.read_bytes() == data:
            return there.name
    raise AssertionError("the numbers never end")
