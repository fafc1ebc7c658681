import socket
import subprocess
import sys

from drivers.links import relay


def test_the_relay_frames_datagrams_and_ends_with_its_reader_though_the_port_is_quiet():
    near, far = socket.socketpair(type=socket.SOCK_DGRAM)
    command = [sys.executable, "-I", "-S", relay.__file__, "a5a5"]
    with near, far, subprocess.Popen(command, stdin=near, stdout=subprocess.PIPE) as process:
        far.send(b"one")
        assert process.stdout.read(7) == b"\xa5\xa5\x00\x03one"
        process.terminate()  # as systemd stops a whole service
        far.send(b"two")
        assert process.stdout.read(7) == b"\xa5\xa5\x00\x03two"
        process.stdout.close()  # as the kernel does when the daemon is killed
        assert process.wait(10) == 0
