"""What a backup holds. Format 1 is a gzipped tar file, whose first member is the manifest:

echodock-backup.json    the manifest
config.toml             the configuration, as it was
named/SECTION.KEY       each file that the configuration names
credentials/NAME        each systemd credential, with secrets only
state/...               every other file of the state directory
"""

import os
from pathlib import Path

from pydantic import AwareDatetime

from dsp.settings import Settings
from edge.config.loading import Config

FORMAT_VERSION = 1
MANIFEST, CONFIG = "echodock-backup.json", "config.toml"
NAMED, CREDENTIALS, STATE = "named/", "credentials/", "state/"
CREDENTIAL_NAMES = ("mqtt-password", "web-token", "webhook-token")
# In the state directory, and never backed up:
STAGING, SET_ASIDE = ".restoring", "before-restore"


class Manifest(Settings):
    version: int = FORMAT_VERSION
    reader: str
    time: AwareDatetime
    config_path: Path
    secrets_left_out: tuple[str, ...]  # keys of the configuration, and names of credentials


def named_files(config: Config) -> dict[str, Path]:
    """By key, such as `items.file`."""
    files = {}
    for section_name, section in vars(config).items():
        for key, value in getattr(section, "settings", section):
            if isinstance(value, Path) and key != "state_dir":
                files[f"{section_name}.{key}"] = value
    return files


def credentials_folder(config_path: Path) -> Path:
    """The installer keeps them beside the configuration."""
    return Path(os.environ.get("CREDENTIALS_DIRECTORY") or config_path.parent)
