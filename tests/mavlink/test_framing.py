import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v10 import ardupilotmega as v1

from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Decoder, Encoder
from gcs.mavlink.loss import LossMeter
from gcs.mavlink.parameter_values import FLOAT, INTEGER, Encoding, Parameter, SetMessage, ValueMessage, decode
from gcs.mavlink.text import Notice, Severity, TextAssembler, text_messages
from tests.support.bench import received

NODE = Node(1, 1)
HEARTBEAT = mav.MAVLink_heartbeat_message(2, 3, 81, 0, 3, 3)
noise = st.lists(st.sampled_from([0xFD, 0xFE, 0, 1, 30, 255]) | st.integers(0, 255), max_size=40).map(bytes)


def attitude(number):
    return mav.MAVLink_attitude_message(number, 0.1, 0.2, 0.3, 0, 0, 0)


@given(st.lists(st.tuples(noise, st.sampled_from([1, 2])), max_size=12), st.integers(1, 300))
def test_noise_costs_no_frame_however_the_stream_is_cut(parts, piece):
    encoder, decoder = Encoder(NODE), Decoder()
    stream = b"".join(junk + encoder.encode(attitude(n), version) for n, (junk, version) in enumerate(parts))
    stream += bytes(300)  # lets a last false start run out
    frames = [frame for at in range(0, len(stream), piece) for frame in decoder.feed(stream[at : at + piece])]
    found = [(frame.message.time_boot_ms, frame.header.version) for frame in frames if frame.message]
    assert found == [(number, version) for number, (_, version) in enumerate(parts)]


def test_boot_text_is_counted_as_noise():
    decoder = Decoder()
    frames = decoder.feed(b"Init ArduCopter\n" + Encoder(NODE).encode(HEARTBEAT))
    assert ([frame.message.msgname for frame in frames], decoder.noise_bytes) == (["HEARTBEAT"], 16)


def test_a_false_start_does_not_hold_up_a_slow_link():
    assert len(Decoder().feed(b"\xfe\xff\x00\x09\x09\x00" + Encoder(NODE).encode(HEARTBEAT))) == 1


def test_a_frame_inside_a_payload_is_not_taken_for_one():
    encoder, decoder = Encoder(NODE), Decoder()
    decoder.feed(encoder.encode(HEARTBEAT))
    inner = list(encoder.encode(HEARTBEAT).ljust(90, b"x"))
    outer = encoder.encode(mav.MAVLink_log_data_message(1, 0, 90, inner))
    assert [frame.message.msgname for byte in outer for frame in decoder.feed(bytes([byte]))] == ["LOG_DATA"]


def test_unknown_ids_pass_through_whole():
    encoder = Encoder(NODE)
    unknown = bytes([0xFD, 3, 0, 0, 1, 1, 1, 0x9A, 0x01, 0]) + b"abc" + b"\x12\x34"  # PX4's EVENT, 410
    frames = Decoder().feed(encoder.encode(HEARTBEAT) + unknown + encoder.encode(HEARTBEAT))
    assert [(frame.header.message_id, frame.message is None) for frame in frames] == [
        (0, False),
        (410, True),
        (0, False),
    ]


def test_signed_frames_are_read():
    signer = mav.MAVLink(io.BytesIO(), 1, 1)
    signer.signing.secret_key, signer.signing.sign_outgoing = bytes(32), True
    assert len(Decoder().feed(HEARTBEAT.pack(signer) * 2)) == 2


def test_mavlink_1_has_no_extension_fields():
    frame = Encoder(NODE).encode(mav.MAVLink_command_ack_message(400, 4, 50, 1, 255, 190), version=1)
    assert frame[1] == 3
    assert v1.MAVLink(None).decode(bytearray(frame)).result == 4


def test_a_field_named_id_is_not_the_message_id():
    assert received(mav.MAVLink_statustext_message(6, b"hello", id=30), version=1).text == "hello"


def test_a_fence_never_goes_as_mavlink_1():
    assert Encoder(NODE).encode(mav.MAVLink_mission_count_message(1, 1, 4, 1), version=1)[0] == 0xFD


@given(st.integers(-(2**31), 2**31 - 1) | st.sampled_from([-5_000_000, 2139095041, -1]), st.sampled_from([1, 2]))
def test_every_integer_survives_bytewise(value, version):
    parameter = Parameter("SIXTEEN_LETTERS_", value, INTEGER)
    for message in (ValueMessage(parameter, Encoding.BYTEWISE, 1, 0), SetMessage(NODE, parameter, Encoding.BYTEWISE)):
        assert decode(received(message, version=version), Encoding.BYTEWISE) == parameter


def test_floats_come_back_as_typed():
    assert decode(received(SetMessage(NODE, Parameter("P", 0.1, FLOAT), Encoding.CAST)), Encoding.CAST).value == 0.1


@given(st.text(st.characters(categories=["L", "N"]), min_size=1, max_size=200), st.randoms())
def test_long_text_is_put_together_in_any_order(text, random):
    chunks, assembler = text_messages(Notice(Severity.INFO, text), 7), TextAssembler()
    random.shuffle(chunks)
    assert [notice.text for chunk in chunks for notice in assembler.add(received(chunk), 0.0)] == [text]


def test_a_lost_chunk_is_marked():
    first, _, last = text_messages(Notice(Severity.INFO, "a" * 50 + "b" * 50 + "c"), 7)
    assembler = TextAssembler()
    assert assembler.add(received(first), 0.0) + assembler.add(received(last), 0.1) == []
    assert [notice.text for notice in assembler.overdue(2.0)] == ["a" * 50 + "…c"]


def test_control_characters_are_taken_out():
    message = received(mav.MAVLink_statustext_message(200, b"\x1b[2Jhello\nworld\t"))
    assert TextAssembler().add(message, 0.0) == [Notice(Severity.DEBUG, "[2Jhello world")]


@pytest.mark.parametrize(
    ("sequence", "share"),
    [(range(600), 0), (range(0, 600, 2), 0.5), ([0, 2, 1, 1, 3, 3, 5, 4], 0), ([254, 255, 1], 0.25)],
    ids=["wraps", "half lost", "reordered and repeated", "lost at the wrap"],
)
def test_loss(sequence, share):
    meter = LossMeter()
    for number in sequence:
        meter.count(number % 256, 5.0)
    assert meter.share == pytest.approx(share, abs=0.01)
