"""docker-compose.yml without Docker: its commands and environments run as plain processes.

Only the addresses differ, since each service has a loopback port here in place of a host name.
"""

import re
import signal
import subprocess
import sys
from contextlib import ExitStack, closing
from dataclasses import fields
from pathlib import Path

import yaml

from floqheat_store.settings import Settings
from tests.stack.api import Api
from tests.stack.deployments import served_url
from tests.stack.processes import PATIENCE, Process, environment, free_port, wait_for
from tests.stack.services import Postgres, Valkey
from tests.stack.specs import assert_as_solved, qubit

ROOT = Path(__file__).parents[2]
TEXT = (ROOT / "docker-compose.yml").read_text()
DOTENV = {"POSTGRES_PASSWORD": "5f1c0a", "REDIS_PASSWORD": "9be7d3"}


def services(replacements=()):
    def interpolate(match):
        name, kind, rest = match.groups()
        return DOTENV[name] if kind == "?" else DOTENV.get(name, rest)

    text = re.sub(r"\$\{(\w+):([?-])([^}]*)\}", interpolate, TEXT)
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return yaml.safe_load(text)["services"]


def test_only_the_api_is_published_and_nothing_runs_as_root_or_unchecked():
    declared = services()
    assert [name for name, service in declared.items() if "ports" in service] == ["api"]
    for name, service in declared.items():
        assert service["user"].partition(":")[0] not in ("root", "0")
        assert "healthcheck" in service or name == "migrate"
    assert declared["postgres"]["volumes"]
    assert re.search(r"^USER 10001", (ROOT / "Dockerfile").read_text(), re.MULTILINE)


def test_every_setting_is_passed_on():
    expected = {f"FLOQHEAT_{setting.name.upper()}" for setting in fields(Settings)} - {"FLOQHEAT_LOCAL_TOKEN"}
    assert set(services()["worker"]["environment"]) == set(services()["api"]["environment"]) == expected


def test_no_password_has_a_default():
    uses = re.findall(r"\$\{\w*PASSWORD(..)", TEXT)
    assert uses
    assert set(uses) == {":?"}


def test_the_services_commands_make_a_working_server(tmp_path):
    with ExitStack() as stack:
        image = services()["postgres"]["environment"]
        postgres = stack.enter_context(closing(Postgres(image["POSTGRES_USER"], image["POSTGRES_PASSWORD"])))
        postgres.start().create_database(image["POSTGRES_DB"])
        redis = stack.enter_context(closing(Valkey(tmp_path, services()["redis"]["command"][1:]))).start()
        declared = services(
            [
                ("@postgres:5432", f"@127.0.0.1:{postgres.port}"),
                ('"5432"', f'"{postgres.port}"'),
                ("@redis:6379", f"@127.0.0.1:{redis.port}"),
                ("8000", str(free_port())),
            ]
        )

        def options(name):
            given = {key: str(value or "") for key, value in declared[name]["environment"].items()}
            path = f"{Path(sys.executable).parent}:{postgres.bin}:/usr/bin:/bin"
            return {"env": environment() | given | {"PATH": path, "no_proxy": "*"}, "cwd": tmp_path}

        def run(name, command=None):
            command = command or declared[name]["command"]
            return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options(name))

        def healthy(name):
            return run(name, declared[name]["healthcheck"]["test"][1:]).returncode == 0

        def start(name):
            process = Process(declared[name]["command"], tmp_path / f"{name}.log", **options(name))
            stack.callback(process.kill)
            process.wait_until(lambda: healthy(name), f"{name} was healthy")
            return process

        assert healthy("postgres")
        assert run("migrate").returncode == 0
        assert "token create" in run("api").stderr
        token = run("migrate", ["floqheat", "token", "create", "ada"]).stdout.strip()
        assert not healthy("worker")
        worker, url = start("worker"), served_url(start("api"))

        with closing(Api(url, token=token)) as api, closing(Api(url)) as stranger:
            assert stranger.get("/v1/jobs").status_code == 401
            assert_as_solved(api.post("/v1/solve", json=qubit()).json(), qubit())
        worker.signal(signal.SIGTERM)
        assert worker.wait() == 0
        wait_for(lambda: not healthy("worker"), "the stopped worker to be unhealthy")
        assert not any(password in worker.log for password in DOTENV.values())
