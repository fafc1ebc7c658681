"""Reads the unit files."""

from tests.support import ROOT

DEPLOY = ROOT / "deploy"


def unit_values(key, unit="echodock.service"):
    lines = (DEPLOY / unit).read_text().splitlines()
    return [line.partition("=")[2] for line in lines if line.startswith(f"{key}=")]
