"""A message is English for programs, and is put into a language when it is shown."""

import copy
import dataclasses
import json
import pickle

import numpy as np
import pytest
from pseudo import PSEUDO, disguised

import trigpoint
from trigpoint.model.messages import listed, percent, plural, say, sentences, speaking, worded
from trigpoint.model.units import Units


def moved(names, units=None):
    text = plural("{names} moves by {gap}, w {w:.1f}.", "{names} move by {gap}, w {w:.1f}.", len(names))
    return text.format(names=listed(names, 2), gap=(units or Units()).amount(0.0123), w=4.56)


def test_figures_take_the_marks_of_the_language_and_names_do_not():
    message = moved(["1.5", "{w}"])
    assert message == worded(message) == "1.5 and {w} move by 12.3 mm, w 4.6."
    with speaking(PSEUDO):
        assert worded(message) == "1.5 {} {{w}} {} 12,3 mm, {} 4,6.".format(
            *map(disguised, ("and", "move by", "w"))
        )
        assert moved(["A"]) == "A moves by 12.3 mm, w 4.6."
        assert worded(say("{count}").format(count=np.int64(12345))) == "12\N{NARROW NO-BREAK SPACE}345"
        assert worded(percent(0.995)) == "99,5%"
        assert worded("a user's 1.5") == "a user's 1.5"
    assert worded(message) == message


@pytest.mark.parametrize(
    ("unit", "shown"), [("gon", "10,00000"), ("dms", "9-00-00,0"), ("dd.mmss", "9.00000")]
)
def test_only_a_decimal_mark_changes_in_an_angle(unit, shown):
    with speaking(PSEUDO):
        assert worded(Units(unit).direction(np.pi / 20)) == shown


def test_lists_and_sentences():
    assert [listed(list("ABCD")[:count], 3) for count in range(5)] == [
        "",
        "A",
        "A and B",
        "A, B and C",
        "A, B, C and 1 more",
    ]
    with speaking(PSEUDO):
        assert worded(sentences(say("One."), None, say("Two."))) == disguised("One. Two.")


def test_a_finding_is_still_plain_data():
    finding = trigpoint.Finding("moved", "info", moved(["A", "B", "C"]))
    assert finding == trigpoint.Finding("moved", "info", "A, B and 1 more move by 12.3 mm, w 4.6.")
    assert json.loads(json.dumps(dataclasses.asdict(finding)))["message"] == finding.message
    with speaking(PSEUDO):
        for each in (pickle.loads(pickle.dumps(finding)), copy.deepcopy(finding)):
            assert worded(each.message) == worded(finding.message) != finding.message
