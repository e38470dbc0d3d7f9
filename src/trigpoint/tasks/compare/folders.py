"""Reading an epoch that is given as a file or a folder."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from trigpoint.formats.files.paths import path_text
from trigpoint.formats.read import read
from trigpoint.model.calls import repeatable
from trigpoint.model.findings import Finding, refusal
from trigpoint.model.job import Job
from trigpoint.model.messages import listed, say

_RESULTS = (".html", ".svg", ".json", ".geojson", ".dxf", ".pnezd", ".penzd")
_DOCUMENTS = (".dwg", ".pdf", ".md", ".docx", ".png", ".jpg", ".jpeg")
_NO_INPUT = (*_RESULTS, *_DOCUMENTS, ".zip", ".bak", ".tmp", ".db", ".ini")
_FILE_OPTION = re.compile(r'\sfile=(?:"([^"]+)"|(\S+))')
# A result of ours would be read as control, and hold every point where it was.
_OUR_CSV = re.compile(
    rb"(\xef\xbb\xbf)?(id,role,status,|kind,from,back,to,value,|epoch,date,id,|id,status,v_)"
)


@repeatable
def read_epoch(
    path: str | os.PathLike[str],
    shared: Sequence[str] = (),
    axes: str | None = None,
    fix: Sequence[str] = (),
    settings: Sequence[str] = (),
    epochs: Sequence[str] = (),
) -> Job:
    """Read a file, or all the inputs in a folder, together with the files that all epochs share."""
    files, left = files_of(path)
    own = {os.path.realpath(each) for each in files}
    others = [each for each in shared if os.path.realpath(each) not in own]
    job = read(*files, *others, axes=axes, fix=fix, settings=_lines_for(os.fsdecode(path), epochs, settings))
    if not left:
        return job
    message = say("Not read, as they are results or no survey files: {files}.")
    message = message.format(files=listed([path_text(name) for name in left]))
    return replace(job, notes=(*job.notes, Finding("not-input", "info", message)))


def _lines_for(epoch: str, epochs: Sequence[str], lines: Sequence[str]) -> list[str]:
    """Leave out the job lines whose `file=` names a file of another epoch alone."""

    def owners(line: str) -> list[str]:
        if not (found := _FILE_OPTION.search(line)):
            return []
        ending = Path(found[1] or found[2]).parts
        return [
            each
            for each in epochs
            if any(Path(file).parts[-len(ending) :] == ending for file in files_of(each)[0])
        ]

    return [line for line in lines if epoch in (owners(line) or [epoch])]


def files_of(path: str | os.PathLike[str]) -> tuple[list[str], list[str]]:
    """Return the paths of an epoch's inputs, and the names of the other files in its folder."""
    name = os.fsdecode(path)
    if not Path(name).is_dir():
        return [name], []
    try:
        entries = sorted(each for each in Path(name).iterdir() if each.name[0] not in ".~" and each.is_file())
        inputs = [each for each in entries if _is_input(each)]
    except OSError as error:
        raise refusal(
            f"cannot be read ({error.strerror})", "check its permissions", path_text(name)
        ) from None
    if not inputs:
        raise refusal(
            "the folder holds no survey files", "give each epoch as a file or a folder", path_text(name)
        )
    return list(map(str, inputs)), [each.name for each in entries if each not in inputs]


def _is_input(path: Path) -> bool:
    if path.suffix.lower() in _NO_INPUT:
        return False
    with path.open("rb") as stream:
        return not _OUR_CSV.match(stream.read(64))
