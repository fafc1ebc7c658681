"""GS1's schema, with the format checks without which a bare ID would pass for a URI."""

import json

import jsonschema

from tests.support import outside_file


def epcis_validator():
    schema = json.loads(outside_file("reference/epcis-json-schema.json").read_text())
    checker = jsonschema.FormatChecker(["uri", "date-time"])  # KeyError if either is missing
    return jsonschema.Draft7Validator(schema, format_checker=checker)
