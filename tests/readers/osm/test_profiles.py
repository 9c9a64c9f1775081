import pytest

from oracle_core import InputError
from oracle_core.readers.osm.profile import BUILT_IN, built_in_text, load_profile
from tests.readers.views import arcs_of
from tests.support.maps import node, osm, way
from tests.support.server import ROOT

STREET = osm(node(1, 0), node(2, 1000), way(1, [1, 2], "highway=residential maxheight=3"))


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_copy_is_the_same_profile(save, name):
    assert load_profile(save(built_in_text(name), "copy.toml")) == load_profile(name)


def test_an_edited_profile_counts(read, save):
    text = built_in_text("truck").replace("residential = 20", "residential = 36")
    with pytest.raises(InputError, match=r"no road.*van\.toml"):
        read(STREET, profile=save(text, "van.toml"))
    graph = read(STREET, profile=save(text.replace("height = 4.0", "height = 3"), "van.toml"))
    assert (arcs_of(graph)["1", "2"], graph.summary["profile"]) == (100, "van.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("height =", "hieght =", "unknown key 'vehicle.hieght'; did you mean 'height'"),
        ("[access]", "[acess]", "unknown key 'acess'"),
        ("residential =", "residental =", "'residental' in speeds.highway; did you mean"),
        ("[speeds.highway]", "[speeds.higway]", "'higway' in speeds"),
        ("[caps.surface]", "[caps.surfce]", "'surfce'; did you mean 'surface'"),
        ('["motorcar",', '["car",', "'car' in access.modes"),
        ("primary = 65", "primary = -65", "'speeds.highway.primary' is '-65'"),
        ("primary = 65", "primary = nan", "'speeds.highway.primary' is 'nan'"),
        ("primary = 65", 'primary = "fast"', "'speeds.highway.primary' is 'fast'"),
        ("primary = 65", "primary = true", "'speeds.highway.primary' is 'True'"),
        ('"driving"', '"flying"', "'travel' is 'flying'"),
        ('travel = "driving"', "", "'travel' is missing"),
        ('when.area = ["yes"]', 'when.area = "yes"', r"'closed\[3\].when.area' is 'yes'"),
        ('local = ["', 'local = ["yes", "', "'yes' is in both"),
        ("primary = 65", 'primary = "65"', "should be a number, without quotes"),
        ('open = ["yes"', 'open = ["Yes"', "no road has access='Yes'; write 'yes'"),
        ('open = ["yes"', 'open = ["yes, official"', "'yes, official'; quote each value"),
        ('"oneway"]', '"one_way"]', "'one_way'; did you mean 'oneway'"),
        ('["roundabout"', '["roundabout "', "junction='roundabout '; write 'roundabout'"),
        ("cobblestone =", "Cobblestone =", "surface='Cobblestone'"),
        ('when.area = ["yes"]', 'when.area = ["YES"]', "area='YES'"),
        ('when.area = ["yes"]', 'when.TOLL = ["yes"]', "'TOLL'; did you mean 'toll'"),
        ("primary = 65", "primary 65", r"not TOML.*line \d+"),
    ],
)
def test_a_wrong_key_or_value_is_refused_by_name(save, old, new, message):
    with pytest.raises(InputError, match=rf"mine\.toml: .*{message}"):
        load_profile(save(built_in_text("car").replace(old, new), "mine.toml"))


def test_a_rule_may_name_a_street(read, save):
    text = built_in_text("foot") + '[[closed]]\nwhen.name = ["Dark"]'
    streets = [way(n, [1, n], f"highway=path name={name}") for n, name in [(2, "Lit"), (3, "Dark")]]
    graph = read(osm(*(node(n, n) for n in (1, 2, 3)), *streets), profile=save(text, "own.toml"))
    assert set(arcs_of(graph)) == {("1", "2"), ("2", "1")}


def test_a_file_that_is_missing_or_no_text(save, tmp_path):
    with pytest.raises(InputError, match="No such file"):
        load_profile(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="UTF-8"):
        load_profile(save(b"\xff\xfe", "binary.toml"))


def test_every_key_is_documented():
    page, schema = (ROOT / "docs/profiles.md").read_text(), load_profile("car").model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    assert [key for key in keys if not any(f"{mark}{key}" in page for mark in "`.[")] == []
