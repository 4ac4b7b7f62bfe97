"""A plug-in by which a serial port can be one of pyserial's URLs, such as a socket on loopback."""

import serial
import serial.urlhandler.protocol_socket

_Serial = serial.Serial


def _open(port, *arguments, **options):
    if "://" not in port:
        return _Serial(port, *arguments, **options)
    # pyserial would count the time in which a busy machine does not run this thread.
    return serial.serial_for_url(port, *arguments, **options | {"write_timeout": 30})


serial.Serial = _open
