"""A file that states no length unit is read like the rest of its job."""

from trigpoint.formats.read import read_contents


def test_the_remedy_for_a_table_is_offered_and_not_demanded() -> None:
    job = read_contents([("a.trig", b"lengths ft\n"), ("b.csv", b"id,east,north\nA,1000.0,2000.0\n")])
    (note,) = (each for each in job.notes if each.code == "assumed-unit")
    assert "(international feet). If that is wrong, put the unit in the headings" in note.message
    assert job.points.given[0, 0] == 1000 * 0.3048
