"""The door that end-to-end tests drive. instruments/test_line.py shows how."""

import subprocess
import time

from benchmarks.rig.door import ECHODOCK, SimulatedDoor
from benchmarks.rig.waiting import wait_for


class Door(SimulatedDoor):
    def __init__(self, folder, broker_port, listener, firmware=None, **sections):
        super().__init__(folder, broker_port, firmware, **sections)
        self.listener = listener

    @property
    def log(self):
        return self.log_path.read_text() if self.log_path.exists() else ""

    def start_reading(self):
        self.listener.status = {}
        self.start()
        self.await_status(state="online", instrument="ok")

    def await_status(self, **wanted):
        """Each value is what the field must equal, or a test of it."""

        def reached():
            status = self.listener.status
            return all(
                key in status and (value(status[key]) if callable(value) else status[key] == value)
                for key, value in wanted.items()
            )

        self.wait(reached, f"a status with {wanted}")
        return self.listener.status

    def await_events(self, count):
        self.wait(lambda: len(self.listener.events) >= count, f"{count} events")
        return self.listener.events

    def wait(self, condition, what):
        def met():
            assert not self.process or (self.process.poll() or 0) <= 0, self.log
            return condition()

        try:
            return wait_for(met, what)
        except TimeoutError as error:
            raise AssertionError(f"{error}\n{self.listener.status}\n{self.log}") from None

    def pass_tag(self, tag_id, dwell_s=0.0):
        """Hold a tag before the instrument until an event arrives, then take it away."""
        count = len(self.listener.events)
        self.scene.place_tag(tag_id)
        event = self.await_events(count + 1)[count]
        time.sleep(dwell_s)
        self.scene.place_prop("empty")
        return event

    def calibrate(self, steps):
        """Run the real command, placing the props named in `steps` as it asks."""
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        arguments = [*ECHODOCK, "calibrate", "--config", self.config_path]
        with subprocess.Popen(arguments, text=True, env=self.environment, **pipes) as process:
            for step in steps:
                prompt = process.stderr.readline()
                assert "press Enter" in prompt, prompt
                self.scene.place_prop(step)
                print(file=process.stdin, flush=True)
            output, errors = process.communicate()
        self.scene.place_prop("empty")
        return subprocess.CompletedProcess(arguments, process.returncode, output, errors)
