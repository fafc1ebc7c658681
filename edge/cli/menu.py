"""The list of commands, grouped by who needs them.

The summaries stand here, and not in the commands, so that `--help` need not import them all.
"""

import click

MENU = {
    "To try it without hardware": {
        "demo": "Watch forklifts pass a simulated door.",
        "rehearse": "Run a simulated door for your own broker, webhook and lists.",
    },
    "For the integrator who sets up a door": {
        "aim": "Show the live echo, for aiming the antennas.",
        "record": "Save what the instrument sees to a file.",
        "calibrate": "Calibrate a door, step by step or from recorded passages.",
        "run": "Run a door: read tags and publish them.",
        "doctor": "Check an installation, and give the cure for each fault.",
        "backup": "Write a door's configuration and state to one file.",
        "restore": "Bring a door back from a backup.",
        "pins-off": "Switch off the pulser, lights, buzzer and antennas.",
        "bench": "Time the decoders on this board.",
    },
    "For people whose software subscribes": {
        "discover": "List the readers on the local network.",
        "watch": "Follow the events of a site's doors.",
        "history": "Show a door's past events.",
    },
    "For the engineer who makes and tests tags": {
        "tag": "Give the geometry of IDs, and the files to make their tags.",
        "coupon": "Judge a batch of boards by its test coupon.",
        "decode": "Decode capture files.",
        "inspect": "Say what capture files hold.",
        "peel": "Give the impedance profile of any measured line.",
        "synth": "Write a simulated capture of a tag.",
        "sim": "Run a simulated instrument.",
    },
    "For the engineer who designs labels and antennas": {
        "field": "Work out the field over a notched plate.",
        "crowding": "Work out whether crowded dipole tags will read.",
        "antenna": "Work out what a printed antenna does.",
    },
}


def write_menu(formatter: click.HelpFormatter) -> None:
    width = max(len(name) for summaries in MENU.values() for name in summaries)
    for audience, summaries in MENU.items():
        with formatter.section(audience):
            formatter.write_dl([(name.ljust(width), text) for name, text in summaries.items()])
