"""Installed copies work outside the checkout. They borrow this environment's dependencies."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import httpx
import pytest
import yaml
from fastapi.testclient import TestClient
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from sqlalchemy import make_url

from alphaledger.server.proxies import NamedProxies
from tests.api.calls import create, end, problem, start
from tests.generated_docs import ROOT
from tests.postgres import need
from tests.servers import Server, clean_environment

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_image_pins_every_dependency_within_its_bounds():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        assert pins[canonicalize_name(needed.name)] in needed.specifier
    assert all("--no-deps" in line for line in re.findall("pip install.*", DOCKERFILE))


@pytest.fixture
def source(tmp_path):
    """Just the files that the Dockerfile copies."""
    folder = tmp_path / "src"
    folder.mkdir()
    for line in re.findall(r"^COPY (.*) /src/\S*$", DOCKERFILE, re.MULTILINE):
        for name in line.split():
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    return folder


def install(what, source):
    """Install, and remove the source. Returns the command, and the environment that it needs."""
    target = source.with_name("installed")
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation")
    run(*pip, "--no-compile", "--target", target, what)
    shutil.rmtree(source)
    environment = {"PYTHONPATH": str(target)}
    where = "import alphaledger; print(alphaledger.__file__)"
    assert run(sys.executable, "-c", where, env=clean_environment(**environment)).startswith(
        str(target)
    )
    return str(target / "bin" / "alphaledger"), environment


def check_serves(url, **headers):
    with httpx.Client(base_url=url, headers=headers) as api:
        create(api)
        assert end(api, start(api), 0.0001)["rejected"]
        for page in ("/docs", "/ui/streams/s"):
            files = re.findall(r'(?:src|href)="([^"]+\.(?:js|css)[^"]*)"', api.get(page).text)
            assert len(files) >= 2
            assert all(file.startswith("/") and api.get(file).is_success for file in files)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["wheel", "git"])
def test_an_installed_copy_serves(how, source, sqlite_url):
    if how == "wheel":  # By way of a source archive, so that is checked too.
        run(sys.executable, "-m", "build", "--no-isolation", source)
        [what] = source.glob("dist/*.whl")
    else:
        author = ("-c", "user.name=t", "-c", "user.email=t@t")
        git = (need(shutil.which("git"), "git"), "-C", source, *author)
        for step in (("init",), ("add", "."), ("commit", "-m", "All")):
            run(*git, *step)
        what = f"git+{source.as_uri()}"
    command, environment = install(what, source)
    with Server(sqlite_url, command=(command, "serve"), **environment) as server:
        check_serves(server.url)


@pytest.mark.slow
def test_the_commands_of_the_image_with_the_environment_of_compose(source, postgres):
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    secret = "0123456789abcdef" * 4
    given = compose["services"]["alphaledger"]["environment"]
    variables = {name: re.sub(r"\$\{.*\}", secret, value) for name, value in given.items()}
    assert make_url(variables.pop("ALPHALEDGER_DATABASE_URL")).host in compose["services"]
    assert compose["services"]["postgres"]["volumes"][0].partition(":")[0] in compose["volumes"]
    assert re.search(r"^USER [1-9]", DOCKERFILE, re.MULTILINE)

    health, main = (
        json.loads(line) for line in re.findall(r"CMD (\[.*\])$", DOCKERFILE, re.MULTILINE)
    )
    command, environment = install(source, source)
    assert Path(command).name == main[0]
    server = Server(
        postgres.new_database(), command=(command, *main[1:]), **environment, **variables
    )

    def healthy():
        port = clean_environment(ALPHALEDGER_PORT=str(server.port))
        check = subprocess.run([sys.executable, *health[1:]], env=port, capture_output=True)
        return check.returncode == 0

    with server:
        assert healthy()
        problem(httpx.get(f"{server.url}/streams"), 401)
        check_serves(server.url, Authorization=f"Bearer {secret}")
    assert not healthy()


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_behind_a_proxy_on_composes_host_the_cookie_is_secure(api, ledger):
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["alphaledger"]
    trusted = compose["environment"]["ALPHALEDGER_TRUSTED_PROXIES"]
    assert all(port.startswith("127.0.0.1:") for port in compose["ports"])
    ledger.tokens.adopt_admin("0123456789abcdef")
    for peer, secure in (("172.18.0.1", True), ("192.168.65.1", True), ("203.0.113.5", False)):
        client = TestClient(
            NamedProxies(api.app, trusted.split(",")), client=(peer, 1)
        )  # In process.
        page = client.get("/ui/sign-in", headers={"X-Forwarded-Proto": "https"})
        assert ("Secure" in page.headers["set-cookie"]) == secure
