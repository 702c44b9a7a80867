import pytest

from feederquake.errors import Findings
from feederquake.inputs.study_file import read_study
from support import line_study, refusal, uniform_scenario

LINE = [[(0, 0), (100, 0)]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_however_it_was_saved(tmp_path, encoding, ending):
    (tmp_path / "s.toml").write_bytes(
        "title = 'Peña'\n[[feeders]]\n\xa0path\xa0= 'layers\\a.shp'\n".replace("\n", ending).encode(encoding)
    )
    study = read_study(tmp_path / "s.toml", Findings())
    assert (study.title, study.feeders[0].path) == ("Peña", tmp_path / "layers/a.shp")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[crews]\npeeple = 3", 'crews: Unknown key "peeple". Did you mean "people"?'),
        ("[crews]\npeople = -3", "crews.people: This should be greater than 0"),
        ("[crews]\npeople = nan", "finite"),
        ("title = “Town”", "curly quotes"),
        ('[[feeders]]\npath = "layers\\my.shp"', "forward slashes"),
        ('[[feeders]]\npath = "layers\\feeders.shp"', "forward slashes"),
        ('[[scenarios]]\nname = "a"\npga = "a.tif"', "A unit is never guessed"),
        ('[[scenarios]]\nname = "a"\npgv = { path = "a.tif", unit = "g" }', "cm/s, m/s, in/s"),
        ('[[scenarios]]\nname = "a"', "no shaking"),
        ("[ground]\ngroundwater = 3", "groundwater_unit"),
        ("[simulation]\ntrials = 1e12", "less than or equal"),
        ("title = 'a'", "no [[scenarios]]"),
    ],
)
def test_faults_are_told_by_key(tmp_path, text, said):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    assert said in refusal(tmp_path / "s.toml")


@pytest.mark.parametrize("name", ["../up", "a/b", "a\\b", "..", "", "NUL", ".feederquake", "summary.json"])
def test_a_scenario_name_cannot_leave_its_folder_or_take_a_files_place(tmp_path, name):
    study = line_study(tmp_path, LINE, scenarios=[{**uniform_scenario(tmp_path), "name": name}])
    assert "cannot name a folder" in refusal(study, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_scenario_names_differ_in_more_than_case(tmp_path):
    assert "2 scenarios are named" in refusal(
        line_study(tmp_path, LINE, scenarios=[uniform_scenario(tmp_path, name) for name in "aA"])
    )
