"""The command with other encodings, full disks, odd file names and locked files."""

import json
import os
import shlex
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import trigpoint
from trigpoint.cli import cli
from trigpoint.formats.registry import readable

LEVELS = "fix Église h=10\nstation Église\ndh Крыша 1.001\nstation Крыша\ndh Église -1.000\n"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full, or names of any bytes")


@pytest.fixture
def job(tmp_path):
    (tmp_path / "job.trig").write_text(LEVELS, encoding="utf-8")
    return tmp_path / "job.trig"


def run(*words, encoding="utf-8", stdout=subprocess.PIPE):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    command = [sys.executable, "-m", "trigpoint", *words]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=environment, check=False)


def invoke(*words):
    return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


def test_a_pipe_gets_the_report_in_its_own_encoding_and_json_in_utf8(job):
    report = run("adjust", job, encoding="cp1252").stdout.decode("cp1252")
    assert "Église" in report and "\\u041a\\u0440" in report and "\\u25" not in report
    points = json.loads(run("adjust", job, "--json", encoding="cp1252").stdout.decode("utf-8"))["points"]
    assert {point["id"] for point in points} == {"Église", "Крыша"}


@on_linux
@pytest.mark.parametrize("words", [["adjust"], ["adjust", "--json"], ["convert"], ["--version"]])
def test_a_full_disk_is_one_clear_error(job, words):
    with Path("/dev/full").open("wb") as full:
        done = run(*words, job, stdout=full)
    assert done.returncode == 2
    assert done.stderr.decode().splitlines() == [
        "error: standard output cannot be written (No space left on device); check the free space where it goes"
    ]


@on_linux
def test_a_file_name_that_is_not_utf8(tmp_path):
    folder = tmp_path / os.fsdecode(b"relev\xe9")
    folder.mkdir()
    (folder / "job.trig").write_text("file levels.txt")
    (folder / "levels.txt").write_text(LEVELS, encoding="utf-8")
    outputs = [f"-o{folder}/out.{ending}" for ending in ("html", "xlsx", "observations.csv", "txt")]
    done = invoke("adjust", folder / "job.trig", "--json", *outputs)
    assert done.exit_code == 0
    assert json.loads(done.stdout)["inputs"][1]["path"].endswith("relev\\xe9/levels.txt")
    result = trigpoint.adjust(trigpoint.read(folder / "job.trig"))
    with pytest.raises(trigpoint.InputError, match="never overwritten"):
        trigpoint.write(result, folder / "levels.txt")


def test_a_file_that_excel_holds_is_kept_and_named(job, monkeypatch):
    book = job.with_name("points.csv")
    book.write_text("old")

    def locked(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", locked)
    done = invoke("adjust", job, "-o", book)
    assert done.exit_code == 2 and "PASSED" in done.stdout
    assert "points.csv: cannot be replaced: it is open in another program, such as Excel" in done.stderr
    assert book.read_text() == "old"
    assert sorted(path.name for path in job.parent.iterdir()) == ["job.trig", "points.csv"]
    monkeypatch.setattr(Path, "read_bytes", locked)
    assert "such as Excel" in invoke("adjust", job).stderr


def test_an_output_that_does_not_suit_the_job_costs_neither_the_others_nor_the_verdict(job):
    outputs = [job.with_name(name) for name in ("z.html", "z.pnezd", "z.csv")]
    done = invoke("adjust", job, *(f"-o{path}" for path in outputs))
    assert [path.exists() for path in outputs] == [True, False, True]
    assert done.exit_code == 2 and "PASSED" in done.stdout
    assert "z.pnezd: was not written: no point has coordinates" in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot open a folder")
def test_the_folder_is_synced_once_the_file_is_in_place(job, monkeypatch):
    synced, copy = [], job.with_name("copy.trig")
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((stat.S_ISDIR(os.fstat(fd).st_mode), copy.exists()))
    )
    trigpoint.write_job(trigpoint.read(job), copy)
    assert synced == [(False, False), (True, True)]


@pytest.mark.parametrize("name", ["", "adjust", "explain", "stakeout", "plan", "transform", "convert"])
def test_the_help_lists_the_formats_and_gives_examples_that_parse(name):
    text = invoke(*name.split(), "--help").stdout
    assert all("".join(each.title.split()) in "".join(text.split()) for each in readable())
    examples = [shlex.split(line)[1:] for line in text.splitlines() if line.startswith("    trigpoint ")]
    assert examples
    for command, *words in examples:
        if words != ["--help"]:
            cli.get_command(None, command).make_context(command, words)


def test_a_small_job_imports_only_what_it_uses(examples):
    words = [sys.executable, "-X", "importtime", "-m", "trigpoint", "adjust", examples / "free-station.trig"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "trigpoint.formats.trig.reader" in imported
    readers = ("instruments", "tables", "starnet", "gnss", "gama", "geodetic.placing", "edits")
    unused = ("pyproj", "flask", "openpyxl", *(f"trigpoint.formats.{name}" for name in readers))
    assert [name for name in imported if name.startswith(unused)] == []
