"""Each member of a request's body is an argument of the client's method, and a command's flag."""

import inspect

import pytest
import typer

from alphaledger import Client
from alphaledger.cli.main import app
from alphaledger.core.settings import SETTINGS, START_FIELDS
from alphaledger.service import bodies
from alphaledger.service.bodies import experiments
from tests.generated_docs import leaves

# Each body, with its method and its command.
WAYS_IN = {
    bodies.NewStream: (Client.create_stream, "stream create"),
    bodies.Start: (Client.start, "test start"),
    bodies.Finish: (Client.finish, "test finish"),
    bodies.Look: (Client.look, "test look"),
    bodies.Correct: (Client.correct, "test correct"),
    experiments.NewExperiment: (Client.start_experiment, "experiment start"),
    experiments.ExperimentLook: (Client.look_at_experiment, "experiment look"),
    experiments.ExperimentStop: (Client.stop_experiment, "experiment stop"),
}
WITH_PARTS = ("control_", "treatment_", "gamma_", "restart_")
RENAMED = {"variant": "variants", "metric": "metrics", "file": "totals"}
each_body = pytest.mark.parametrize("body", WAYS_IN, ids=lambda body: body.__name__)


@pytest.fixture(scope="module")
def commands():
    return {path.strip(): command for path, command in leaves(typer.main.get_command(app), "")}


@each_body
def test_the_client_names_every_member(body):
    method, _ = WAYS_IN[body]
    a_procedures_own = {"procedure", *SETTINGS, *START_FIELDS}  # These pass through unnamed.
    named = inspect.signature(method).parameters.keys()
    assert body.model_fields.keys() - named - a_procedures_own == set()


@each_body
def test_the_command_has_a_flag_for_every_member(body, commands):
    _, path = WAYS_IN[body]
    flags = {f.lstrip("-").replace("-", "_") for each in commands[path].params for f in each.opts}
    flags |= {flag.partition("_")[0] for flag in flags if flag.startswith(WITH_PARTS)}
    flags |= {RENAMED[flag] for flag in flags & RENAMED.keys()}
    assert body.model_fields.keys() - flags - START_FIELDS.keys() == set()
