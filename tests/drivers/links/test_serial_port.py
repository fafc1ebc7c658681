import errno
import os

import pytest

from drivers.instrument import InstrumentError
from drivers.links.serial_port import SerialLink


def test_a_port_that_systemd_blocks_is_named_with_its_cure(monkeypatch):
    def blocked(path, *_):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM), path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", blocked)
        with pytest.raises(InstrumentError, match="DeviceAllow="):
            SerialLink("/dev/ttyS0", lambda: None, 9600)
