"""The units behind ebusd, EMS-ESP and open3e."""

from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.maps import TOP_SPEED_RPS
from quietheat.testbed.inverter.plant import Minute, sensed
from quietheat.testbed.posing.face import Face, Values


def _vaillant_shows(now: Minute, _: Values) -> Values:
    status = 516 if now.defrosting else 100 if not now.speed else 134 if now.serves_tank else 104
    return {
        "ctlv2/OutsideTemp": sensed(now.moment.outdoor_c),
        "ctlv2/Z1RoomTemp": sensed(now.room_c),
        "ctlv2/HwcStorageTemp": sensed(now.tank_c),
        "ctlv2/Z1OpMode": 2,
        "hmu/FlowTemp": sensed(now.flow_c),
        "hmu/CurrentConsumedPower": round(now.power_kw, 1),
        "hmu/RunDataCompressorSpeed": round(now.speed * TOP_SPEED_RPS, 1),
        "hmu/RunDataStatuscode": status,
    }


def _bosch_shows(now: Minute, _: Values) -> Values:
    return {
        "boiler.outdoortemp": sensed(now.moment.outdoor_c),
        "boiler.curflowtemp": sensed(now.flow_c),
        "boiler.rettemp": sensed(now.return_c),
        "boiler.dhw.curtemp": sensed(now.tank_c),
        "boiler.hpcurrpower": round(1000 * now.power_kw),
        "boiler.hpcompspd": round(100 * now.speed),
        "boiler.hpactivity": 6 if now.defrosting else 0 if not now.speed else 3 if now.serves_tank else 1,
        "thermostat.hc1.currtemp": sensed(now.room_c),
    }


def _viessmann_shows(now: Minute, _: Values) -> Values:
    return {
        "OutsideTemperatureSensor/Actual": sensed(now.moment.outdoor_c),
        "FlowTemperatureSensor/Actual": sensed(now.flow_c),
        "DomesticHotWaterSensor/Actual": sensed(now.tank_c),
        "MixerOneCircuitRoomTemperatureSensor/Actual": sensed(now.room_c),
        "CurrentElectricalPowerConsumptionSystem": round(1000 * now.power_kw),
        "CurrentThermalCapacitySystem": round(1000 * now.heat_kw),
        "CompressorSpeedRps": round(now.speed * TOP_SPEED_RPS, 1),
        "RefrigerationCircuitOperationMode/State": 5 if now.defrosting else 2 if now.speed else 0,
        "FourThreeWayValveValveCurrentPosition/ID": 2 * now.serves_tank,
    }


FACES = {
    "vaillant-ebusd": Face(
        "mqtt",
        _vaillant_shows,
        {"ctlv2/Z1ManualTemp": (20.5, 5, 30), "ctlv2/HwcTempDesired": (50, 35, 70)},
        lambda held: Controls(
            room_setpoint_c=held["ctlv2/Z1ManualTemp"], tank_setpoint_c=held["ctlv2/HwcTempDesired"]
        ),
        server="Ebusd",
    ),
    # Its silent mode is on a timer at first, which is off for now.
    "ems-esp": Face(
        "mqtt",
        _bosch_shows,
        {"thermostat.hc1.seltemp": (20.5, 5, 30), "boiler.silentmode": (1, 0, 2)},
        lambda held: Controls(
            room_setpoint_c=held["thermostat.hc1.seltemp"], quiet_level=2 * (held["boiler.silentmode"] == 2)
        ),
        server="EmsEsp",
    ),
    "viessmann-open3e": Face("mqtt", _viessmann_shows, {}, lambda _: Controls(), server="Open3e"),
}
