"""Copies all that an instrument sends into a deep pipe, from a process of its own.

A radar sends 300 kB a second and cannot wait. A serial port holds a few hundredths of a second of
that, and a thread would stand still whenever a decoder held the interpreter.

The process is this file, run as a script. It imports little and nothing of ours, to stay small.
"""

import os
import select
import signal
import sys

_PORT, _PIPE = 0, 1


def relay(datagram_mark: bytes) -> int:
    """Gives the errno that ended it. A mark is put before each datagram, with a 16-bit length."""
    # Whatever stops the whole service must leave the daemon time to stop the instrument.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    watched = select.poll()
    watched.register(_PORT, select.POLLIN)
    watched.register(_PIPE, select.POLLERR)  # the far end is closed, however its owner ended
    while _PIPE not in dict(watched.poll()):
        try:
            data = os.read(_PORT, 0xFFFF)
            if datagram_mark:
                data = datagram_mark + len(data).to_bytes(2) + data
            if not data:
                break
            os.write(_PIPE, data)
        except BlockingIOError:
            continue
        except OSError as error:
            return error.errno or 0
    return 0


if __name__ == "__main__":
    sys.exit(relay(bytes.fromhex(sys.argv[1])))
