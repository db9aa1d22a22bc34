"""Every field of the public logs, beside pymavlink and pyulog. The usual run takes pymavlink's first messages only."""

from collections import Counter, defaultdict
from itertools import islice

import numpy as np
import pytest
from pymavlink import DFReader, mavutil
from pyulog import ULog

from gcs.logs.log_files import decode_log
from gcs.logs.tables import text_of
from tests.support.effort import variant

EXTENT = pytest.mark.parametrize("most", [2500, variant(None)])


def files(data, suffix, count):
    found = sorted(path for path in data.glob("*/*") if path.suffix.lower() == suffix)
    assert len(found) >= count
    return found


def assert_same(log, messages, is_whole):
    theirs = defaultdict(list)
    for message in messages:
        theirs[message.get_type()].append(message)
    theirs.pop("BAD_DATA", None)  # we count those as skipped bytes
    if is_whole:
        assert log.counts == {name: len(rows) for name, rows in theirs.items()}
    for name, rows in theirs.items():
        tables = [table for table in log.tables if table.name == name]
        order = np.argsort(np.concatenate([table.offsets for table in tables]))[: len(rows)]
        assert name.startswith("UNKNOWN") or list(tables[0].columns) == list(rows[0].get_fieldnames())
        for field in tables[0].columns:
            ours = np.concatenate([table.columns[field] for table in tables])[order]
            values = [getattr(row, field) for row in rows]
            if ours.dtype.kind != "S":
                np.testing.assert_array_equal(ours, np.array(values), f"{name}.{field}")
            elif isinstance(values[0], bytes):
                assert ours.tolist() == [value.rstrip(b"\0") for value in values], (name, field)
            else:
                assert list(map(text_of, ours.tolist())) == values, (name, field)


@EXTENT
def test_telemetry_equals_pymavlinks(data, most, monkeypatch):
    monkeypatch.setenv("MAVLINK20", "1")
    for switched in ("mavlink", "current_dialect"):
        monkeypatch.setattr(mavutil, switched, getattr(mavutil, switched))
    for path in files(data, ".tlog", 11):
        log, peer = decode_log(path), mavutil.mavlink_connection(str(path), dialect="ardupilotmega")
        messages = list(islice(iter(peer.recv_msg, None), most))
        peer.close()
        assert_same(log, messages, len(messages) != most)
        beats = [m for m in messages if m.get_type() == "HEARTBEAT" and m.get_srcSystem() == log.vehicle[0]]
        ours = log.clock_start + log.first("HEARTBEAT").time[: len(beats)]
        assert ours == pytest.approx([beat._timestamp for beat in beats], rel=0, abs=1e-5)


@EXTENT
def test_dataflash_equals_pymavlinks(data, most):
    for path in files(data, ".bin", 3):
        log, peer = decode_log(path), DFReader.DFReader_binary(str(path))
        assert_same(log, islice(iter(peer.recv_msg, None), most and 2 * most), not most)
        peer.close()


def test_ulog_equals_pyulogs(data):
    for path in files(data, ".ulg", 3):
        log, peer = decode_log(path), ULog(str(path))
        assert len(log.tables) == len(peer.data_list)
        for table, theirs in zip(log.tables, peer.data_list, strict=True):
            assert (table.name, table.instance or 0) == (theirs.name, theirs.multi_id)
            fields = {name: values for name, values in theirs.data.items() if "_padding" not in name}
            for name in table.fields:
                if table.is_text(name):
                    letters = [fields.pop(f"{name}[{at}]") for at in range(table.layout[name].itemsize)]
                    assert list(table[name]) == [text_of(row.tobytes()) for row in np.column_stack(letters)]
                else:
                    assert table[name].tobytes() == fields.pop(name).tobytes(), (table.key, name)
            assert not fields
        assert (log.parameters, log.info) == (peer.initial_parameters, peer.msg_info_dict)
        assert [change[1:] for change in log.changes] == [change[1:] for change in peer.changed_parameters]
        texts = [*peer.logged_messages, *(text for tagged in peer.logged_messages_tagged.values() for text in tagged)]
        assert Counter(text[1:] for text in log.texts) == Counter((t.log_level - ord("0"), t.message) for t in texts)
        assert not log.damage.count


@pytest.mark.parametrize(
    ("name", "seconds", "messages", "skipped"),
    [
        ("logs/ardupilot_copter_log171.bin", 242.6, 91530, 0),
        ("logs/ardupilot_copter_erle_218.bin", 335.0, 64242, 0),
        ("mavlink/e_hop.BIN", 33.1, 61917, 1),
        ("logs/ardupilot_copter_flight.tlog", 1377.0, 76791 - 1314, 1314 + 1),  # pymavlink's BAD_DATA, and the cut end
        ("logs/px4_vtol_small.ulg", 6.5, 14604, 0),  # one topic is stamped 1194 s
    ],
)
def test_whole_logs_have_the_published_figures(data, name, seconds, messages, skipped):
    log = decode_log(data / name)
    assert (round(log.duration, 1), sum(log.counts.values()), log.damage.count) == (seconds, messages, skipped)
