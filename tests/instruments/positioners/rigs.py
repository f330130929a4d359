from instruments.options import PositionerOptions
from tests.instruments.stage import Stage

CONTROLLERS = ("ets-2090", "emcenter", "maturo", "innco")
DRIVERS = (*CONTROLLERS, "manual")
SECOND_AXES = {"elevation": {"low": -90, "high": 90}, "height": {"low": 1, "high": 4}, "roll": None}


def options(driver, second="elevation", socket=True, **changes):
    """On sockets by default, where a stale reply stays in the stream."""

    def resource(number):
        return f"TCPIP::127.0.0.1::{number}::SOCKET" if socket else f"GPIB0::{number}::INSTR"

    table = {"driver": driver, "resource": resource(9), "azimuth": {"low": 0, "high": 360}, "polarisation": {}}
    if SECOND_AXES[second]:
        table[second] = dict(SECOND_AXES[second])
    if driver == "ets-2090":
        table.get(second, {})["resource"] = resource(10)
        table["polarisation"] = {} if second == "height" else {"resource": resource(8)}
    for key, change in changes.items():
        table[key] = table.get(key, {}) | change if isinstance(change, dict) else change
    return PositionerOptions.model_validate(table)


def rig(driver, second="elevation", socket=True, **changes):
    return Stage("positioner", options(driver, second, socket, **changes)).connect()


def go(stage, **targets):
    stage.driver.start(targets)
    stage.driver.wait()


def truth(stage, axis="azimuth"):
    return stage.world.axes[axis].position()


def standing(stage):
    return not any(axis.moving() for axis in stage.world.axes.values())
