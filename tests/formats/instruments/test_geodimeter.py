"""Geodimeter's labels, in the orders and faces in which users record them."""

import pytest
from formats.survey import job_of, notes_of, refusal_of, rows_of

import trigpoint


def labels(text):
    return "\n".join(text.split()) + "\n"


def test_each_face_is_a_reading_and_their_mean_is_none():
    job = job_of(
        labels("23=2111 2=S 5=T 17=210.002 18=301.000 24=10.000 25=99.000 7=10.001 8=99.000 9=25.000")
    )
    assert sorted(value for kind, _, value in rows_of(job) if kind == "direction") == [10, 10.002]
    assert len(job.observations) == 5 and not notes_of(job, "skipped")


@pytest.mark.parametrize(
    "text",
    [
        "5=T 4=OAK 6=1.3 8=99.0 9=20.0 5=U 4=ELM 6=1.8 8=98.0 9=30.0",
        "4=OAK 6=1.3 5=T 8=99.0 9=20.0 4=ELM 6=1.8 5=U 8=98.0 9=30.0",
        "4=OAK 5=T 6=1.3 8=99.0 9=20.0 4=ELM 5=U 6=1.8 8=98.0 9=30.0",
        "5=T 8=99.0 9=20.0 6=1.3 4=OAK 5=U 8=98.0 9=30.0 6=1.8 4=ELM",
    ],
)
def test_codes_and_heights_go_to_their_point_in_any_order(text):
    job = job_of(labels(f"23=2111 2=S 3=1.5 {text}"))
    assert job.observations.ht.tolist() == [1.3, 1.3, 1.8, 1.8]
    assert job.points.description.tolist() == ["", "OAK", "ELM"]


def test_a_reference_object_orients_the_station_and_an_area_file_gives_control():
    sights = labels("23=2111 2=S 62=R 21=50.0000 3=1.500 5=T 6=1.200 7=150.0000 11=40.000 10=2.000")
    area = labels("5=S 37=100.000 38=500.000 39=10.000 5=R 37=200.000 38=500.000")
    point = trigpoint.adjust(job_of(sights, area, fix=["S", "R"])).points["T"]
    assert (point.e, point.n, point.h) == pytest.approx((540, 100, 12.3))


@pytest.mark.parametrize(("zenith", "gon"), [("99.7000", 99.7), ("89.3000", 99.44444)])
def test_unstated_units_are_told_by_the_readings_with_a_warning(zenith, gon):
    job = job_of(labels(f"2=S 5=T 7=10.0000 8={zenith} 9=25.000"))
    assert rows_of(job)[1][2] == gon and notes_of(job, "assumed-unit", "warning")


def test_a_reading_that_comes_again_is_kept():
    job = job_of(labels("23=2111 2=S 5=T 7=10.0000 11=25.000 7=10.0010 11=25.002"))
    assert [value for *_, value in rows_of(job)] == [10, 25, 10.001, 25.002]


@pytest.mark.parametrize(
    ("line", "cause"), [("23=2191", "units"), ("seven", "label"), ("37=2", "no point name")]
)
def test_a_damaged_line_is_refused(line, cause):
    message = refusal_of(labels(f"5=T 37=1 38=1 {line} 38=3"))
    assert message.startswith("1:4: ") and cause in message
