"""What every wizard promises, held on the agent. tests/ui/test_calibrating.py has their accuracy."""

import json

import pytest

from gcs.calibration.quality import Finding, Grade
from gcs.errors import InputError, Refused
from gcs.mavlink import sensor_names
from gcs.station.calibration import report
from gcs.station.calibration.model import Figure, Kind, Outcome, Stage
from gcs.station.calibration.records import Record, Records
from gcs.station.rules import Order
from tests.support.bench import carries
from tests.support.radio import BAD


class Shop:
    def __init__(self, bench, **faults):
        self.bench, self.radio = bench, bench.radio(**faults)
        self.simulation = bench.add_agent(self.radio)
        self.simulation.aircraft.fit_sensors(1)
        self.vehicle, self.agent = bench.vehicle(), self.simulation.agent
        self.calibrations = self.vehicle.calibrations
        self.vehicle.practice.watching = self.vehicle.practice.automatic = True
        bench.until(lambda: self.vehicle.practice.report and not self.calibrations.obstacle(Kind.GYRO))
        self.at_first = self.held()

    def start(self, kind, until=Stage.MEASURING):
        self.job, self.wizard = self.calibrations.start(kind, made_safe=True), self.calibrations.wizard
        self.bench.until(lambda: self.wizard.stage is until, 200)

    def held(self):
        store = self.agent.parameters
        return {name: store[name] for name in store.declarations if name.startswith("CAL_")}


@pytest.mark.parametrize("kind", list(Kind))
def test_a_cancel_while_measuring_changes_nothing_and_stops_the_motors(bench, kind):
    shop = Shop(bench)
    shop.start(kind)
    bench.run(3)
    assert shop.vehicle.obstacle(Order.ARM) == "a calibration is under way"
    shop.job.cancel()
    bench.until(lambda: shop.wizard.stage is Stage.ENDED, 5)
    assert (shop.held(), shop.calibrations.records.all) == (shop.at_first, ())
    assert (shop.agent.allocator.throttles.any(), shop.vehicle.obstacle(Order.ARM)) == (False, None)


@pytest.mark.parametrize("stage", [Stage.MEASURING, Stage.DECIDING, Stage.SAVING])
def test_a_link_lost_at_any_stage_leaves_the_vehicle_as_it_was(bench, stage):
    shop = Shop(bench)
    shop.start(Kind.GYRO, Stage.MEASURING if stage is Stage.MEASURING else Stage.DECIDING)
    if stage is Stage.SAVING:
        shop.wizard.accept()
        bench.until(lambda: shop.held() != shop.at_first)
    shop.radio.cut()
    bench.run(30)
    shop.radio.mend()
    with pytest.raises(Refused):
        bench.finish(shop.job)
    assert (shop.held(), shop.calibrations.records.all) == (shop.at_first, ())


def test_a_save_that_a_kill_cut_off_can_be_restored_by_the_next_run(bench):
    shop = Shop(bench)
    shop.start(Kind.GYRO, Stage.DECIDING)
    shop.wizard.accept()
    bench.until(lambda: shop.held() != shop.at_first)
    bench.station.close()
    bench.station = type(bench.station)(clock=bench.clock)
    bench.station.connect(shop.radio.ground)
    vehicle = bench.vehicle()
    bench.finish(vehicle.parameters.download())
    assert bench.until(lambda: vehicle.calibrations.status(Kind.GYRO).interrupted)
    bench.finish(vehicle.calibrations.restore(Kind.GYRO))
    assert shop.held() == shop.at_first


def test_the_accelerometer_is_calibrated_over_a_bad_link(bench):
    shop = Shop(bench, **BAD)
    shop.start(Kind.ACCELEROMETER, Stage.DECIDING)
    shop.wizard.accept()
    assert bench.finish(shop.job).outcome.grade is Grade.GOOD
    found = [shop.held()[name] for name in sensor_names.ACCELEROMETER.offset]
    assert found == pytest.approx(shop.simulation.aircraft.true_offsets()[0], abs=0.098)


def test_a_value_that_does_not_stay_fails_the_save(bench):
    shop, name = Shop(bench), sensor_names.GYRO_OFFSET[0]
    shop.start(Kind.GYRO, Stage.DECIDING)
    asked = carries("PARAM_REQUEST_READ", param_id=name)
    shop.radio.up.drop = lambda frame: asked(frame) and shop.agent.parameters.set_all({name: 0.0}) and False
    shop.wizard.accept()
    with pytest.raises(Refused, match=f"{name} read back differently"):
        bench.finish(shop.job)
    assert shop.held() == shop.at_first


@pytest.mark.parametrize("lost", ["up", "down"])
def test_a_motor_stops_soon_after_either_direction_of_the_link_fails(bench, lost):
    shop = Shop(bench)
    shop.start(Kind.MOTORS)
    bench.until(shop.agent.allocator.throttles.any)
    getattr(shop.radio, lost).loss = 1.0
    bench.run(2.1)
    assert not shop.agent.allocator.throttles.any()


def test_motors_turn_only_after_the_confirmation_and_never_when_armed(bench):
    simulation = bench.add_agent(bench.radio())
    vehicle = bench.vehicle()
    bench.until(lambda: not vehicle.calibrations.obstacle(Kind.MOTORS))
    with pytest.raises(Refused, match="confirm that the vehicle is safe"):
        vehicle.calibrations.start(Kind.ESC)
    bench.finish(vehicle.arm())
    with pytest.raises(Refused, match="disarm first"):
        vehicle.calibrations.start(Kind.MOTORS, made_safe=True)
    with pytest.raises(Refused, match="disarm before"):
        simulation.agent.motor_test.start(1, 0.1, 1)


def test_the_agent_gives_no_full_throttle_to_powered_escs_and_stops_if_the_vehicle_moves(bench):
    simulation = bench.add_agent(bench.radio())
    agent = simulation.agent
    with pytest.raises(Refused, match="disconnect the battery"):
        agent.motor_test.start(0, 1.0, 1)
    agent.motor_test.start(1, 0.15, 3)
    assert "a motor test is running" in agent.commander.safety.arming_objections()
    simulation.aircraft.hand.hold(3, 0, 0)
    bench.run(2)
    assert not agent.allocator.throttles.any()
    with pytest.raises(Refused, match="cut off"):
        agent.motor_test.start(1, 0.15, 3)


RECORD = Record(
    Kind.COMPASS,
    1_780_000_000.0,
    {"<b>": 0.1},
    Outcome((Figure("<i>", "1", "2"),), (Finding(Grade.FAIR, "<script>", "&"),), {"<b>": 0.25}),
)


def test_a_record_comes_back_whole_and_its_texts_stay_text_on_the_page(tmp_path):
    Records(tmp_path / "calibration.json").change(add=RECORD)
    page = report.as_html("<u>", Records(tmp_path / "calibration.json").all)
    assert Records(tmp_path / "calibration.json").all == (RECORD,)
    assert ("&lt;script&gt; &amp;" in page, any(tag in page for tag in ("<script", "<i>", "<u>"))) == (True, False)


@pytest.mark.parametrize(
    "text", ["", "[]", '{"version": 2}', '{"version": 1, "records": [{}]}', "[" * 100_000, json.dumps({"version": 1})]
)
def test_a_damaged_record_is_named_and_never_overwritten(tmp_path, text):
    (path := tmp_path / "calibration.json").write_text(text)
    records = Records(path)
    with pytest.raises(InputError, match=r"calibration\.json"):
        records.change(add=RECORD)
    assert (str(path) in records.problem, path.read_text()) == (True, text)
