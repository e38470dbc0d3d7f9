"""The manual's links lead somewhere, and its Python page covers what is public."""

import inspect
import re
from pathlib import Path

import pytest

import trigpoint

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """Name the headings as GitHub does: in lower case, without punctuation, and with hyphens for spaces."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_finds_its_page_and_heading(page):
    assert list(broken_links(page)) == []


def test_a_missing_page_or_heading_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "## 1. The job's files\n```\n# code\n```\n[a](#1-the-jobs-files) [b](#code) [c](gone.md)\n"
    )
    assert list(broken_links(page)) == ["#code", "gone.md"]


@pytest.mark.parametrize("name", trigpoint.__all__)
def test_the_python_page_has_every_public_name_with_its_arguments(name):
    text = prose(ROOT / "docs/python.md")
    assert re.search(rf"`{name}[`(]", text)
    if inspect.isfunction(function := getattr(trigpoint, name)):
        shown = re.search(rf"`{name}\((.*?)\)`", text)[1]
        assert re.findall(r"\w+", shown) == list(inspect.signature(function).parameters)
