"""Run a command that is written as one line."""

from tests.edge.in_process import echodock, records, refused


def answers(line):
    return records(*line.split())


def printed(line):
    outcome = echodock(*line.split())
    assert outcome.status == 0, outcome
    return outcome.out


def refusal(line):
    return refused(*line.split())
