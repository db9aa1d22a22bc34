import contextlib
import json
import lzma

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.errors import InputError
from gcs.parameters.component_metadata import MAX_BYTES, dump_descriptions, unpacked
from gcs.parameters.definitions import parse_definitions, read_definitions
from gcs.parameters.description import Description, OutOfRange, describe

PDEF = """<paramfile><vehicles>
<parameters name="ArduPlane"><param name="ArduPlane:P0" humanName="Wing"/></parameters>
<parameters name="ArduCopter">
 <param name="ArduCopter:P0" humanName="Height" documentation="How &lt;b&gt;high&lt;/b&gt;">
  <field name="Units">cm</field><field name="Range">30 8000</field><field name="RebootRequired">True</field>
  <values><value code="0">Off</value></values></param>
</parameters></vehicles><libraries><parameters name="X">
 <param name="P1" humanName="Gain"><field name="Range">0.01 0.5</field></param>
 <param name="P1" humanName="A helicopter's gain"><field name="Range">0 0.35</field></param>
 <param name="P2" humanName="Mask"><field name="Bitmask">0:Roll,2:Yaw</field></param>
 <param name="P3" humanName="Id"><field name="ReadOnly">True</field></param>
</parameters></libraries></paramfile>"""


def test_ardupilots_xml():
    found = parse_definitions(PDEF)
    height = found["P0"]
    assert (height.summary, height.text, height.unit, height.needs_restart) == ("Height", "How <b>high</b>", "cm", True)
    assert (found["P1"].range_text, found["P2"].words(5), height.words(0)) == ("0.01 to 0.5", "Roll, Yaw", "Off")
    for allowed in (0, 30, 8000):
        height.check(allowed)
    for name, value in (("P0", 29), ("P1", 0.51), ("P3", 1)):
        with pytest.raises(OutOfRange, match=name):
            found[name].check(value)


def test_ardupilots_json_without_a_helicopters_ranges():
    gain = {"Range": {"low": "0", "high": "0.35"}, "Values": {"1": "One"}}
    found = parse_definitions(json.dumps({"json": {"version": 0}, "G": {"A": gain, "B": gain | {"path": "AC_Heli"}}}))
    assert (found["A"].range_text, found["B"].range_text, found["B"].choices) == ("0 to 0.35", "", {1: "One"})


def test_the_standards_json_both_ways(tmp_path):
    each = Description("F{n}_X", "Foo {n}", "Long", "m", 0, 3, 0, {0: "No"}, {1: "Bit"}, "G", "C", True, True)
    (tmp_path / "a.xz").write_bytes(dump_descriptions([each]))
    found = read_definitions(tmp_path / "a.xz")
    assert found == {"F{n}_X": each}
    assert (describe("F12_X", found).summary, describe("BATT2_VOLT", found).group) == ("Foo 12", "BATT")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"A_P,1", "no parameter definitions"),
        (b'{"parameters": [{"name": "A", "min": "x"}]}', r"parameters\[0\].min: 'x' is not a number"),
        (b'<!DOCTYPE a [<!ENTITY e "x">]><a/>', "entities"),
        (lzma.compress(b"{}")[:12] + b"x" * 40, "damaged"),
    ],
)
def test_faults_are_named(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=f"a: .*{cause}"):
        read_definitions(tmp_path / "a")


def test_a_compressed_file_is_not_expanded_past_the_limit():
    with pytest.raises(InputError, match="limit of 20 MB"):
        unpacked(lzma.compress(bytes(MAX_BYTES + 9), preset=0))


KEYS = st.sampled_from(["parameters", "name", "min", "default", "type", "values", "value", "bitmask", "index", "Range"])
LEAVES = st.none() | st.integers() | st.floats() | st.sampled_from(["Int32", "x"])


@given(st.dictionaries(KEYS, st.recursive(LEAVES, lambda x: st.lists(x, max_size=2) | st.dictionaries(KEYS, x))))
def test_any_json_is_read_or_refused(document):
    with contextlib.suppress(InputError):
        assert all(isinstance(each.range_text, str) for each in parse_definitions(json.dumps(document)).values())
