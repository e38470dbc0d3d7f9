import math

import pytest
from formats.survey import GON, job_of, notes_of, point_of, refusal_of, rows_of

from benchmarks import surveys


def gama(body, network=""):
    return (
        f"<gama-local>\n<network {network}>\n<points-observations>\n{body}\n"
        "</points-observations></network></gama-local>"
    )


def test_units_hold_for_the_whole_file_wherever_they_stand():
    job = job_of("fix A 100 200 10\nstation A\nazimuth B 90\naxes sw\nlengths ft\nangles deg anticlockwise")
    assert (point_of(job, "A")[0], rows_of(job)) == ((-60.96, -30.48, 3.048), [("azimuth", "A-B", 300)])


def test_names_are_text():
    job = job_of(
        'fix 007 1 2\nfix 7 3 4 # seven\nfix "a ""b"" #c" 5 6\nfix “Old mill” 7 8\nfix P#1 9 9\nfix "off" 1 1'
    )
    assert list(job.points.id) == ["007", "7", 'a "b" #c', "Old mill", "P#1", "off"]


@pytest.mark.parametrize("angle", ["45°00'00\"", "45° 00' 00\"", "45 00 00", "N 45-00-00 E", "50 gon"])
def test_an_angle_may_be_typed_with_spaces(angle):
    assert rows_of(job_of(f"angles dms\nstation S\nangle 1 2 {angle} sd=1sec")) == [("angle", "S-1-2", 50)]


@pytest.mark.parametrize(
    ("lines", "directions", "faces"),
    [
        ("direction A 10\ndirection A 210.002", [10, 10.002], [0, 2]),
        ("direction A 210\nzenith A 301", [10], [2]),
        ("direction A 10\nzenith A 99\ndirection A 10\nzenith A 301", [10, 10], [1, 2]),
        ("direction A 10\ndirection A 210\nzenith A 99\nzenith A 301", [10, 10], [1, 2]),
        ("direction A 10\ndirection A 210\nzenith A 301", [10, 10], [0, 2]),
        ("direction A 210 face=2\ndirection A 10 face=1", [10, 10], [2, 1]),
        ("direction A 210 face=2\nzenith A 301 face=2", [10], [2]),
        ("direction A 10 face=2\nzenith A 99 face=2", [10], [2]),
        ("direction A 10\ndirection A 150", [10, 150], [0, 0]),
    ],
)
def test_face_two_is_reduced_once(lines, directions, faces):
    table = job_of(f"station S\n{lines}").observations
    assert table.value[table.kind == 0] / GON == pytest.approx(directions)
    assert table.face[table.kind == 0].tolist() == faces
    assert table.value[table.kind == 3] / GON == pytest.approx([99] * lines.count("zenith"))


def test_every_fault_is_listed_with_its_line():
    message = refusal_of("fix A 1\ndistance A 5\nstation A\ndistnace B 5\ndistance B -5\ndistance B 5 sd=3")
    assert [line.split(": ")[0] for line in message.splitlines()] == ["1:1", "1:2", "1:4", "1:5", "1:6"]
    assert "did you mean `distance`" in message


@pytest.mark.parametrize("sd", ["0", "-1", "nan"])
def test_a_sigma_that_is_zero_negative_or_no_number_is_refused_in_every_format(sd):
    for text, line in (
        (f"fix A 1 2\nsigma distance {sd}mm", 2),
        (f"station A\ndistance B 5 sd={sd}mm", 2),
        (f"from,to,distance,sd_mm\nA,B,5,{sd}", 2),
        (f".2D\nD A-B 5 {sd}", 2),
        (gama(f'<obs from="A"><distance to="B" val="5" stdev="{sd}"/></obs>'), 4),
    ):
        assert refusal_of(text).startswith(f"1:{line}: ")


def test_a_covariance_that_is_not_positive_definite_is_refused():
    typed = "station A\nvector B 1 2 3 sd=1mm label=v\n" + "".join(
        f"correlation v.{a} v.{b} -0.9\n" for a, b in ("en", "eh", "nh")
    )
    matrix = '<coordinates><point id="A" x="1" y="2" adj="xy"/><cov-mat dim="2" band="1">1 2 1</cov-mat></coordinates>'
    for text, line in ((typed, 2), (gama(matrix), 4)):
        message = refusal_of(text)
        assert message.startswith(f"1:{line}: ") and "not positive definite" in message


@pytest.mark.parametrize(
    "layout",
    ["\n\nfix A 1 2\nfix A {} 2", "id,e,n\n\nA,1,2\nA,{},2", ".ORDER EN\n\nC A 1 2 ! !\nC A {} 2 ! !"],
)
def test_a_point_given_twice_is_merged_if_equal_and_else_names_both_lines(layout):
    assert point_of(job_of(layout.format("1.000")), "A") == ((1, 2, None), "FFN")
    message = refusal_of(layout.format("1.001"))
    assert message.startswith("1:4: ") and "1:3" in message


def test_names_that_look_alike_are_kept_apart_with_a_warning():
    job = job_of("id,e,n\nM1,1,2\nМ1,3,4\nbm,5,6\nBM,7,8")
    warnings = notes_of(job, "similar-names", "warning")
    assert len(job.points) == 4 and "look-alike letters" in warnings and "in case" in warnings


def test_a_height_of_zero_is_a_height():
    for text in ("fix A 1 2 0.000", "A,1,2,0.000", ".ORDER EN\nC A 1 2 0.000 !!!"):
        assert point_of(job_of(text), "A") == ((1, 2, 0), "FFF")
    assert point_of(job_of("MO,UN1\nSP,PNA,N 2,E 1,EL0.000", fix=["A"]), "A") == ((1, 2, 0), "FFF")


def test_fix_holds_a_point_that_a_job_file_gives_as_approximate():
    assert point_of(job_of("point A 1 2", fix=["A"]), "A") == ((1, 2, None), "FFN")


def test_gama_axes_sense_units_and_roles():
    job = job_of(
        gama(
            '<point id=" A " x="1" y="2" z="3" fix="xy" adj="Z"/><point id="B" adj="xy"/>'
            '<obs from="A"><direction to="B" val="10" stdev="5"/><angle bs="B" fs="C" val="9-00-00" stdev="2"/></obs>'
            '<height-differences><dh from="A" to="B" val="1" dist="4"/></height-differences>',
            'axes-xy="sw" angles="right-handed"',
        )
    )
    assert [point_of(job, name)[1] for name in "ABC"] == ["FFD", "NNI", "III"]
    assert point_of(job, "A")[0] == (-2, -1, 3) and [row[2] for row in rows_of(job)] == [390, 390, 1]
    assert job.observations.sd == pytest.approx([5e-4 * GON, math.radians(2 / 3600), 0.02])


def test_gama_in_a_declared_code_page():
    text = '<?xml version="1.0" encoding="iso-8859-2"?>' + gama('<point id="Říp" x="1" y="2" fix="xy"/>')
    assert list(job_of(text.encode("iso-8859-2")).points.id) == ["Říp"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + gama('<point id="&a;"/>'), "not expanded"),
        ('<!DOCTYPE g [<!ENTITY a SYSTEM "other.txt">]>' + gama("&a;"), "not expanded"),
        (gama("<obs>" * 10_000), "limit of 40 elements deep"),
        (gama('<point id="A" colour="red"/>'), "colour"),
        (gama("<point/>"), "no attribute 'id'"),
        (gama("<obs>"), "malformed"),
    ],
)
def test_xml_that_is_refused(text, cause):
    assert cause in refusal_of(text)


def test_a_reading_that_is_off_does_not_decide_the_face_of_its_repeat():
    job = job_of("station P\ndirection A 200 off\ndirection A 0\n")
    assert job.observations.value[1] == 0


def test_heights_on_a_gama_vector_are_not_applied_and_that_is_said():
    vector = (
        '<vec from="A" to="B" dx="1" dy="2" dz="3" from_dh="1.5"/><cov-mat dim="3" band="0">1 1 1</cov-mat>'
    )
    job = job_of(gama(f"<vectors>{vector}</vectors>"))
    assert job.observations.value.tolist() == [1, 2, 3]
    assert "mark to mark" in notes_of(job, "not-applied", "warning")


def test_a_gama_file_of_many_batches_is_the_job_that_its_trig_form_is():
    survey = surveys.spatial(900, approximate=True)
    from_xml, typed = job_of("".join(survey.gama_lines())), job_of(survey.trig())
    for column in ("kind", "station", "target", "setup", "value"):
        assert getattr(from_xml.observations, column) == pytest.approx(getattr(typed.observations, column))
    assert from_xml.points.given.tolist() == typed.points.given.tolist()
    assert from_xml.observations.line[-1] == "".join(survey.gama_lines()).count("\n") - 4
