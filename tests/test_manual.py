"""The manual's commands work as printed, and its links lead somewhere."""

import json
import os
import re
import shlex
import subprocess
from contextlib import ExitStack
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from benchmarks.rig.door import ECHODOCK
from dsp.verdict import Reason
from edge.cli.main import echodock
from edge.events import BACKED_OUT, UNREAD_TAG, SetAside
from tests.support import ROOT, echodock_json, wait_for

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCE_FOLDERS = (
    "benchmarks",
    "deploy",
    "drivers",
    "dsp",
    "echodock",
    "edge",
    "firmware_sim",
    "tests",
)
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
# These keep running or use the network. tests/end_to_end runs them on ports of its own.
SERVICES = {"demo", "discover", "rehearse", "run", "sim", "watch"}
NEEDS_A_DOOR = re.compile(r"\b(sudo|curl)\b")


def blocks(page, *languages):
    return [text for language, text in FENCE.findall(page.read_text()) if language in languages]


def prose(page):
    return FENCE.sub("", page.read_text())


def steps(block):
    """Each command's words, with the lines that the manual shows as its output."""
    block = block.replace("\\\n", " ")
    if block.startswith("$ "):
        for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            line, *shown = part.splitlines()
            yield shlex.split(line), [text for text in shown if text != "..."]
        return
    for line in block.splitlines():
        if loop := re.fullmatch(r"for (\w+) in (.+); do (.+); done", line):
            for value in loop[2].split():
                yield shlex.split(loop[3].replace(f"${loop[1]}", value)), []
        else:
            yield shlex.split(line, comments=True), re.findall(r"# (ID \d+)$", line)


def arguments_of(words):
    """What follows `echodock`, or None if this is another program."""
    words = words[1:] if words[:1] == ["sudo"] else words
    return words[1:] if words[:1] == ["echodock"] else None


def runnable_steps(page):
    return [
        (words, shown)
        for block in blocks(page, "sh", "console")
        if not NEEDS_A_DOOR.search(block)
        for words, shown in steps(block)
        if words[:1] == ["cat"] or (arguments_of(words) and words[1] not in SERVICES)
    ]


def parse(arguments):
    """Raises for an unknown command or option. Opens no file and runs nothing."""
    command, arguments = echodock, [word for word in arguments if word != "--help"]
    while True:
        context = click.Context(command, help_option_names=[])
        _, arguments, _ = command.make_parser(context).parse_args(arguments)
        if not isinstance(command, click.Group):
            if arguments:
                raise click.UsageError(f"{arguments} is too much for {command.name}")
            return
        if not arguments or arguments[0].isupper():  # a placeholder, as in `tag FAMILY ID`
            return
        name, *arguments = arguments
        if name not in command.list_commands(context):
            raise click.UsageError(f"no command {name}")
        command = command.get_command(context, name)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = re.findall(r'\]\(([^)]+)\)|src="([^"]+)"', prose(page))
    for target in map("".join, targets):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def for_pages(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@for_pages([page for page in PAGES if runnable_steps(page)])
def test_commands_run_in_order_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for words, shown in runnable_steps(page):
        if words[0] == "cat":
            Path(words[1]).write_text("\n".join(shown) + "\n")
            continue
        result = CliRunner().invoke(
            echodock, words[1:], standalone_mode=False, catch_exceptions=False
        )
        assert (result.exit_code, result.return_value or 0) == (0, 0), result.output
        assert [line for line in shown if line not in result.output] == [], result.output


def test_every_command_and_option_exists():
    printed = [
        words
        for page in PAGES
        for block in blocks(page, "sh", "console")
        for words, _ in steps(block)
    ]
    quoted = [
        shlex.split(text)
        for page in PAGES
        for text in re.findall(r"`((?:sudo )?echodock [^`]+)`", prose(page))
    ]
    commands = list(filter(None, map(arguments_of, printed + quoted)))
    assert len(commands) > 40
    for arguments in commands:
        parse(arguments)


@pytest.mark.parametrize("line", ["walk", "tag ribbon 1", "tag line 1 --colour red", "run now"])
def test_a_misprinted_command_would_be_noticed(line):
    with pytest.raises(click.UsageError):
        parse(line.split())


@for_pages(PAGES)
def test_links_and_anchors_resolve(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path), path


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {path for path, _ in links(PAGES[0])}


def test_every_picture_is_shown():
    assert set((ROOT / "docs/images").iterdir()) <= {
        path for page in PAGES for path, _ in links(page)
    }


def test_the_source_files_that_the_manual_names_exist():
    text = "".join(map(prose, PAGES))
    paths = re.findall(rf"`((?:{'|'.join(SOURCE_FOLDERS)})/[a-z_/.]*)`", text)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_pages_that_the_source_names_exist():
    files = [
        file
        for folder in SOURCE_FOLDERS
        for file in (ROOT / folder).rglob("*")
        if file.suffix in (".py", ".sh", ".toml")
    ]
    pages = {page for file in files for page in re.findall(r"docs/[\w/-]+\.md", file.read_text())}
    assert len(pages) > 10
    assert [page for page in pages if not (ROOT / page).exists()] == []


def test_the_manual_is_under_20_000_words():
    assert sum(len(page.read_text().split()) for page in PAGES) < 20_000


def test_every_reason_for_a_no_read_is_explained():
    page = (ROOT / "docs/door/troubleshooting.md").read_text()
    reasons = [*Reason, *SetAside, BACKED_OUT, UNREAD_TAG]
    assert [reason for reason in reasons if f"`{reason}`" not in page] == []


def test_simulated_captures_have_seeds():
    commands = [words for page in PAGES for words, _ in runnable_steps(page) if "synth" in words]
    assert commands
    assert [words for words in commands if "--seed" not in words] == []


def test_the_pulser_has_one_pin_throughout():
    files = [*PAGES, *(ROOT / "deploy/examples").glob("*.toml")]
    text = "".join(file.read_text() for file in files)
    pins = re.findall(r"pulser.pin[ `|=]+(\d+)|GPIO (\d+) .*enable", text)
    assert len(pins) >= 3
    assert set(map("".join, pins)) == {"18"}


def test_the_door_by_hand_reads_its_tag_going_in(tmp_path):
    page = ROOT / "docs/developing/simulator.md"
    link, config, log = str(tmp_path / "vna"), tmp_path / "door.toml", tmp_path / "log"
    unseen = "[mqtt]\nenabled = false\n[web]\nenabled = false\n"  # their usual ports may be taken
    config.write_text(blocks(page, "toml")[0].replace("/tmp/vna", link) + unseen)
    sim, run, _ = (words[1:] for words, _ in steps(blocks(page, "sh")[0].replace("/tmp/vna", link)))

    with ExitStack() as processes:

        def start(arguments, **options):
            process = subprocess.Popen([*ECHODOCK, *arguments], cwd=tmp_path, text=True, **options)
            processes.enter_context(process)
            processes.callback(process.terminate)
            return process

        simulator = start([*sim, "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        variables = json.loads(simulator.stdout.readline())["environment"]
        start(run, env=os.environ | variables, stderr=processes.enter_context(log.open("w")))
        wait_for(lambda: "instrument: ok" in log.read_text(), "the daemon")
        for line in blocks(page, "text")[-1].splitlines():
            print(line, file=simulator.stdin, flush=True)
            assert json.loads(simulator.stdout.readline()) == {"done": line}

        def reads():
            return echodock_json("history", "--config", config, "--id", 123456)

        assert [event["direction"] for event in wait_for(reads, "the read")] == ["in"]
