"""What pyvisa-py needs in order to reach an address. A vendor's VISA brings all of its own."""

import re
import sys
from importlib.util import find_spec

import pyvisa
from pyvisa import rname
from pyvisa.constants import InterfaceType

# By bus: the class of session that shows whether it works, the package and its module, and the library under that.
_BUSES = {
    InterfaceType.gpib: ("INTFC", "gpib-ctypes", "gpib_ctypes", "the GPIB card's own library (NI-488.2 or linux-gpib)"),
    InterfaceType.usb: ("INSTR", "pyusb", "usb", 'libusb (pip install "uwb-bench[usb]" brings it as libusb-package)'),
}
_NUMBERED_PORT = re.compile(r"(ASRL|ASRLCOM|COM)(\d+)(::INSTR)?", re.IGNORECASE)


def missing_support(manager: pyvisa.ResourceManager, resource: str) -> str:
    """Why this VISA library cannot reach the address and what to do about it, or nothing. It opens nothing."""
    if not is_pyvisa_py(manager):
        return ""
    if advice := _serial_advice(resource):
        return advice
    try:
        bus = rname.parse_resource_name(resource).interface_type_const
    except rname.InvalidResourceName:
        return ""
    if bus not in _BUSES:
        return ""
    from pyvisa_py.sessions import Session  # loaded by now, and slow to import for those who do not use it

    session, package, module, library = _BUSES[bus]
    if (bus, session) not in dict(Session.iter_session_classes_issues()):
        return ""
    needs = f"Without a vendor's VISA, a {bus.name.upper()} address needs"
    if find_spec(module):
        return f"{needs} {library}, which {package} does not find. Install that, or a vendor's VISA."
    return f'{needs} the package {package}. Install it with: pip install "uwb-bench[{bus.name}]"'


def is_pyvisa_py(manager: pyvisa.ResourceManager) -> bool:
    return type(manager.visalib).__module__.startswith("pyvisa_py.")


def is_serial(resource: str) -> bool:
    return resource.upper().startswith(("ASRL", "COM"))


def _serial_advice(resource: str) -> str:
    numbered = _NUMBERED_PORT.fullmatch(resource)
    if sys.platform == "win32":
        wrong = numbered and numbered[1].upper() != "ASRL"
        return f"Without a vendor's VISA, write this port as ASRL{numbered[2]}::INSTR." if numbered and wrong else ""
    if not numbered and not resource.startswith("/"):
        return ""
    path = "/dev/ttyUSB0" if numbered else resource
    return f"On this system a serial address holds the path of the device, as in ASRL{path}::INSTR."
