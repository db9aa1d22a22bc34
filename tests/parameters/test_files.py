import lzma
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.mavparm import MAVParmDict

from gcs.errors import InputError
from gcs.parameters import files, read_parameters, write_parameters
from gcs.parameters.values import differences, parse_value

NAMES = st.from_regex(r"[A-Z][A-Z0-9]{0,6}_[A-Z0-9_]{0,8}", fullmatch=True)
VALUES = st.integers(-(2**31), 2**32 - 1) | st.floats(width=32, allow_nan=False, allow_infinity=False)
CLEAN = {"ATC_RAT_RLL_P": 0.135, "INS_ACC_ID": 2753028, "TRIM_X": -1e-7}


@pytest.mark.parametrize(
    ("name", "count", "sample"),
    [
        ("3dr_iris_plus.param", 97, ("ACRO_EXPO", 0.3)),
        ("x500_battery_commented.param", 12, ("BATT_ARM_VOLT", 14.7)),
        ("copter_params.parm", 74, ("COMPASS_OFS_Z", -18)),
        ("kraken.parm", 910, ("ADSB_LIST_RADIUS", 10000)),
        ("px4_multirotor.params", 733, ("BAT_A_PER_V", 15.391030311584472656)),
    ],
)
@pytest.mark.parametrize("ending", files.FORMATS)
def test_public_files_keep_every_digit_in_every_format(data, tmp_path, name, count, sample, ending):
    original = files.read_file(data / "missions" / name)
    assert (len(original.values()), original.values()[sample[0]], original.warnings) == (count, sample[1], ())
    files.write_file(original, tmp_path / f"a{ending}")
    copy = files.read_file(tmp_path / f"a{ending}")
    assert [(e.name, e.value, e.digits) for e in copy.entries] == [
        (e.name, e.value, e.digits) for e in original.entries
    ]


@given(st.dictionaries(NAMES, VALUES, min_size=1), st.sampled_from(list(files.FORMATS)))
def test_any_values_survive(values, ending):
    assert files.parse(files.render(files.ParameterFile.of(values), ending)).values() == values


@given(st.text(st.sampled_from('AB_1.,;#-e \t\n"@=x'), max_size=60))
def test_any_text_is_read_or_refused_by_name(text):
    try:
        read = files.parse(text)
    except InputError:
        return
    assert files.parse(files.render(read, read.ending)).values() == read.values()


def test_mavproxy_reads_what_we_write(tmp_path):
    for ending in (".param", ".parm"):
        write_parameters(CLEAN, tmp_path / f"a{ending}")
        theirs = MAVParmDict()
        theirs.load(str(tmp_path / f"a{ending}"))
        assert dict(theirs) == CLEAN


def test_case_2_either_decimal_mark_and_never_thousands():
    assert parse_value("0.31", "P") == parse_value("0,31", "P") == 0.31
    for text, cause in (("1.234,5", "both a point and a comma"), ("nan", "finite"), ("1e39", "finite"), ("", "finite")):
        with pytest.raises(InputError, match=cause):
            parse_value(text, "P")


def test_case_3_one_change_leaves_every_other_line_as_it_was():
    text = "# Frame\nA_GAIN,0.500  # why\nB_ID,16777217\nC_P,0.100000001490116119\n# end\n"
    assert files.render(files.parse(text).with_value("B_ID", 2147483647), ".param") == text.replace(
        "16777217", "2147483647"
    )


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbfATC_RAT_RLL_P,0.135 # reason\r\nINS_ACC_ID,2753028\r\nTRIM_X,-1E-07\r\n",
        "ATC_RAT_RLL_P\t0,135\nINS_ACC_ID\t2753028\nTRIM_X\t−0,0000001\n".encode("utf-16"),
        b'My quad, 2 May\n\nName;Value\n"atc_rat_rll_p";"0,135";\n;;\nINS_ACC_ID;;2753028;\nTRIM_X;-1E-07;\n',
        b"ATC_RAT_RLL_P,0,135\nINS_ACC_ID = 0x2A0204 @READONLY\n  TRIM_X   -.0000001 # gr\xfcn\n",
        b"Vehicle-Id,Component-Id,Name,Value,Type\n1,1,ATC_RAT_RLL_P,0,135,9\n1,1,INS_ACC_ID,2753028.0,6\n1,1,TRIM_X,-1e-7,9",
    ],
)
def test_case_4_files_as_people_save_them(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    assert repr(read_parameters(tmp_path / "a")) == repr(CLEAN)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("A_P,0.5\nB_P,abc", "line 2: B_P: 'abc' is not a finite number"),
        ("A_P,abc\nB_P,1", "line 1: A_P: 'abc'"),
        ("A_P,0.5\nB_P", "line 2: 'B_P' is not a name and a value"),
        ("A_P 0.5\nB_P 1,500", "line 2: B_P '1,500' is ambiguous"),
        ("A_MAX,3,000\nB_P,1", "line 1: A_MAX '3,000' is ambiguous"),
        ("A_P,nan", "finite"),
        ("A_NAME_OF_17_CHAR,1", "longer than 16"),
        ("1 1 A_P 1.5 6", "not a whole number"),
        ("1 1 A_P 1 6\n2 1 B_P 1 6", "several vehicles"),
        ("# nothing", "no parameters"),
        ("A_P," + "1" * 3000, "longer than 2000"),
    ],
)
def test_faults_are_named(tmp_path, content, cause):
    (tmp_path / "a.param").write_text(content)
    with pytest.raises(InputError, match=f"a.param: .*{cause}"):
        read_parameters(tmp_path / "a.param")


def test_a_name_given_twice_and_components_that_share_one():
    twice = files.parse("A_P,1\nA_P,2")
    assert (twice.values(), twice.warnings) == ({"A_P": 2}, ("line 2: A_P is given again, and the later value counts",))
    shared = files.parse("1\t191\tA_P\t2\t6\n1\t1\tA_P\t1\t6")
    assert (shared.values(), shared.values(191)) == ({"A_P": 1}, {"A_P": 2})
    with pytest.raises(InputError, match=r"only \.params"):
        files.render(shared, ".param")


def test_values_are_compared_as_the_vehicle_stores_them():
    wide = struct.unpack("f", struct.pack("f", 0.1))[0]
    held, other = {"A": 0.1, "B": 16777217, "C": 5, "D": 0.0}, {"A": wide, "B": 16777216, "C": 5.0, "D": -0.0, "E": 1}
    assert differences(held, other) == ["B"]


def test_a_binary_file_is_refused(tmp_path):
    (tmp_path / "a.param").write_bytes(lzma.compress(b"A_P,1"))
    with pytest.raises(InputError, match="not a text file"):
        read_parameters(tmp_path / "a.param")
