"""What installing echodock brings with it."""

from importlib.metadata import distribution

from packaging.requirements import Requirement

from tests.support import PROJECT


def installed_for(requirements, extras=()):
    """The distributions that meet these requirements, and those that they need in turn."""
    for wanted in map(Requirement, requirements):
        if not wanted.marker or any(wanted.marker.evaluate({"extra": e}) for e in ("", *extras)):
            yield (found := distribution(wanted.name))
            yield from installed_for(found.requires or (), wanted.extras)


def test_no_dependency_installs_a_stray_package():
    """A top-level `tests` would hide the one in a user's own project."""
    extras = PROJECT["optional-dependencies"]
    needed = installed_for([*PROJECT["dependencies"], *extras["demo"], *extras["tools"]])
    owners = {
        path.parts[0]: name
        for name, found in {found.name: found for found in needed}.items()
        for path in found.files
    }
    assert "dateutil" in owners  # which only a dependency asks for
    strays = owners.keys() & {"test", "tests", "benchmarks", "docs", "examples"}
    assert {folder: owners[folder] for folder in strays} == {}
