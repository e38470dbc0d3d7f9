"""A set-up that is read twice is one measurement, from a level's own file as from a typed one. A second run is not."""

import pytest
from formats.instruments.writers import dini

import trigpoint
from trigpoint.formats.trig.writer import job_text

SETUPS = [("A", "P", 1.512, 1.204), ("P", "Q", 1.433, 1.101), ("Q", "B", 1.650, 1.377)]


def staff_readings(order, setups):
    for back, fore, behind, ahead in setups:
        for at, staff in enumerate(order):
            second = staff in order[:at]
            name, reading = (back, behind) if staff == "B" else (fore, ahead)
            yield staff, name, reading + 0.0001 * second * (staff == "B"), second


def as_dini(readings):
    return dini(*((name, "Rb" if staff == "B" else "Rf", value) for staff, name, value, _ in readings))


def as_gsi(readings):
    words = {("B", False): 331, ("F", False): 332, ("B", True): 335, ("F", True): 336}
    return "".join(
        f"11{line:04d}+{name:0>8} 32...8+02000000 {words[staff, second]}.08+{round(value * 1e5):08d} \n"
        for line, (staff, name, value, second) in enumerate(readings, 1)
    )


@pytest.mark.parametrize("write", [as_dini, as_gsi])
@pytest.mark.parametrize("order", ["BFFB", "BFBF", "BBFF", "FBBF"])
@pytest.mark.parametrize(("runs", "status"), [(1, "unchecked"), (2, "checked")])
def test_only_a_second_run_checks_an_open_line(write, order, runs, status, tmp_path):
    back = [(fore, back, ahead + 0.1, behind + 0.1003) for back, fore, behind, ahead in SETUPS[::-1]]
    (tmp_path / "line.dat").write_text(write(staff_readings(order, SETUPS + back * (runs - 1))))
    job = trigpoint.read(tmp_path / "line.dat", settings=["fix A h=100"])
    assert len(job.observations) == 6 * runs
    for each in (job, trigpoint.parse(job_text(job))):
        assert {point.status for point in trigpoint.adjust(each).points if point.id != "A"} == {status}


def test_two_runs_of_a_section_stay_independent_when_converted():
    job = trigpoint.parse("E A 100 !\nL A-B 0.5000 100\nL A-B 0.5004 100\n", "runs.dat")
    assert job_text(job).count("station A") == 2
