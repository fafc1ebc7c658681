"""A Debian guest under QEMU, with one processor and no network, driven through its guest agent."""

import base64
import json
import socket
import subprocess
import time
from pathlib import Path

from tests.support import program

# An emulated processor on a busy machine is very slow.
COMMAND_S, PATIENCE_S = 3600, 400
KERNEL_OPTIONS = (
    "root=/dev/vda rw console=ttyS0 quiet mitigations=off systemd.journald.forward_to_console=1 "
    f"systemd.mask=serial-getty@ttyS0.service systemd.default_timeout_start_sec={PATIENCE_S}"
)


def wait_until(condition, what, within_s=PATIENCE_S):
    deadline_s = time.monotonic() + within_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"waited in vain for {what}"
        time.sleep(1)
    return result


def _accelerators():
    """Inside another guest, /dev/kvm can open and yet run nothing, so the processor is asked."""
    has_kvm = {"vmx", "svm"} & set(Path("/proc/cpuinfo").read_text().split())
    return ["-accel", "kvm", "-accel", "tcg"] if has_kvm else ["-accel", "tcg"]


class Guest:
    """`parts` holds what build_guest.sh made. Changes to the disk `base` go in `folder`."""

    def __init__(self, parts, base, folder, payload, instrument_link):
        self._folder = folder
        self._process = self._agent = None
        self.disk = disk = folder / "disk.qcow2"
        base_format = "qcow2" if base.suffix == ".qcow2" else "raw"
        overlay = ["-f", "qcow2", "-F", base_format, "-b", base, disk]
        subprocess.run([program("qemu-img"), "create", "-q", *overlay], check=True)
        self._command = [
            program("qemu-system-x86_64"),
            *_accelerators(),
            *("-cpu", "Nehalem", "-smp", "1", "-m", "1536"),
            *("-nodefaults", "-display", "none", "-nic", "none"),
            *("-kernel", parts / "vmlinuz", "-initrd", parts / "initrd.img"),
            *("-append", KERNEL_OPTIONS),
            *("-drive", f"file={disk},if=virtio"),
            *("-drive", f"file={payload},if=virtio,format=raw,readonly=on"),
            *("-chardev", f"file,id=console,path={folder}/console.log,append=on"),
            *("-serial", "chardev:console", "-device", "virtio-serial"),
            *("-chardev", f"socket,id=agent,path={folder}/agent,server=on,wait=off"),
            *("-device", "virtserialport,chardev=agent,name=org.qemu.guest_agent.0"),
            *("-chardev", f"serial,id=instrument,path={instrument_link}"),
            *("-device", "virtserialport,chardev=instrument,name=instrument"),
        ]

    def boot(self):
        self._process = subprocess.Popen(self._command)
        self._agent = socket.socket(socket.AF_UNIX)
        self._agent.settimeout(PATIENCE_S)
        wait_until(self._connected, "QEMU")
        self._replies = self._agent.makefile()
        self._ask("guest-ping")

    def cut_power(self):
        """Whatever the guest has not flushed to its disk is lost."""
        if self._process:
            self._process.kill()
            self._process.wait()
            self._agent.close()

    def run(self, script, status=0):
        """As root. Gives what the script printed; with `status` None, however it ended."""
        arguments = ["-ec", f"exec 2>&1\n{script}"]
        pid = self._ask("guest-exec", path="/bin/bash", arg=arguments, **{"capture-output": True})
        result = wait_until(lambda: self._result(pid), script, COMMAND_S)
        output = base64.b64decode(result.get("out-data", "")).decode(errors="replace")
        assert status in (None, result.get("exitcode")), f"{script}\n{output}"
        return output.strip()

    def _connected(self):
        assert self._process.poll() is None, "QEMU did not start"
        return self._agent.connect_ex(str(self._folder / "agent")) == 0

    def _result(self, pid):
        time.sleep(0.3)
        result = self._ask("guest-exec-status", **pid)
        return result if result["exited"] else None

    def _ask(self, command, **arguments):
        self._agent.sendall(json.dumps({"execute": command, "arguments": arguments}).encode())
        reply = json.loads(self._replies.readline())
        assert "return" in reply, reply
        return reply["return"]
