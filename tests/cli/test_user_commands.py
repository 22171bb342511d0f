"""`floqheat run`, `example`, `figures` and `jobs`, as a user types them."""

import io
import json
import re
import signal
import subprocess

import httpx
import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import floqheat
from floqheat_cli import backend
from floqheat_cli.main import main
from floqheat_jobs import examples
from tests.client.gated import gated_server
from tests.client.proxy import cutting_proxy
from tests.jobs.fitting import simulated
from tests.jobs.results.outcomes import OUTCOMES
from tests.stack.processes import FLOQHEAT, Process, environment, wait_for
from tests.stack.specs import assert_as_solved, currents, grid, qubit


@pytest.fixture(scope="module")
def gated(tmp_path_factory):
    with gated_server(tmp_path_factory.mktemp("gated")) as running:
        yield running


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs a command line in this process, in an empty folder that holds `spec` as q.json."""
    monkeypatch.chdir(tmp_path)
    for name in ("SERVER", "TOKEN", "DEBUG"):
        monkeypatch.delenv(f"FLOQHEAT_{name}", raising=False)
    monkeypatch.setenv("FLOQHEAT_DATA_DIR", str(tmp_path / "data"))

    def run(line, spec=None):
        if spec:
            (tmp_path / "q.json").write_text(json.dumps(spec))
        try:
            code = main(line.split())
        except SystemExit as leaving:
            code = leaving.code
        return subprocess.CompletedProcess(line, code, *capfd.readouterr())

    return run


def test_from_no_server_to_files_and_again_from_the_cache(command, tmp_path):
    (tmp_path / "q.yaml").write_text(command("example driven_qubit").stdout)
    first = command("run q.yaml --out q.nc --out q.csv --plot q.png")
    assert (first.returncode, first.stdout) == (0, ""), first.stderr
    result = floqheat.load("q.nc")
    assert_as_solved(result.to_dict(), "q.yaml")
    assert imread("q.png").std() > 0.05

    again = command("run q.yaml")
    printed, saved = (pandas.read_csv(source) for source in (io.StringIO(again.stdout), "q.csv"))
    assert printed.drop(columns="provenance").equals(saved.drop(columns="provenance"))
    assert f"{2 * len(result.axes[0].values)} cached" in again.stderr


def test_with_no_out_it_prints_csv_and_reports_flags_beside_it(command):
    spec = qubit([0.6, 1.9], methods=["instantaneous"])
    done = command("run q.json --local", spec)
    table = pandas.read_csv(io.StringIO(done.stdout))
    expected = currents(floqheat.solve(spec).to_dict(), "instantaneous")
    np.testing.assert_allclose(table["instantaneous.heat_current.bath"], expected, rtol=1e-12)
    assert re.search(r"flagged not_adiabatic: 2 points of instantaneous\. \w", done.stderr)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("run missing.yaml", "missing.yaml: there is no such file"),
        ("run q.json --out q.xlsx", "end the name with one of .json, .csv"),
        ("run q.json --out nowhere/q.csv", "there is no folder nowhere"),
        ("run q.json --plot q.csv", "end the name with one of .png"),
        ("run q.json --out q.json", "is the spec itself"),
        ("run q.json --local --server x", "not allowed with"),
        ("example driven_qbit", "did you mean driven_qubit?"),
        ("jobs get", "needs a job's id"),
        ("figures q.json", "cannot make the folder"),
        ("", "usage:"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(command, tmp_path, line, complaint):
    done = command(line, qubit())
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["q.json"]


@pytest.mark.parametrize(
    "spec", [qubit(-1.0), qubit(sytem={}), qubit(transient={"times": 1}, methods=["weak_drive"])]
)
def test_a_bad_spec_gets_the_sentence_that_the_server_gives(command, gated, tmp_path, spec):
    done = command("run q.json", spec)
    assert done.returncode == 2
    assert done.stderr == f"floqheat: {httpx.post(f'{gated.url}/v1/jobs', json=spec).json()['detail']}\n"
    assert not (tmp_path / "data").exists()


def test_a_server_that_does_not_answer_is_exit_code_3(command, gated):
    with cutting_proxy(gated.url) as proxy:
        proxy.is_down = True
        done = command(f"run q.json --server {proxy.url}", qubit())
    assert done.returncode == 3
    assert len(done.stderr.splitlines()) == 1


def test_a_failed_job_is_exit_code_1_with_the_way_to_its_points(command, gated):
    gated.group.probe.poison({2.5: "raise"})
    done = command(f"run q.json --quiet --server {gated.url}", qubit(grid(3000, stop=2.5)))
    assert done.returncode == 1
    assert "the solver gave up" in done.stderr

    partial = command(done.stderr.rpartition("with: floqheat ")[2])
    assert 0 < pandas.read_csv(io.StringIO(partial.stdout))["floquet_redfield.drive_power"].count() < 3000
    assert "partial" in partial.stderr


def interrupted(tmp_path, spec, *arguments):
    (tmp_path / "long.json").write_text(json.dumps(spec))
    run = Process(
        [*FLOQHEAT, "run", tmp_path / "long.json", *arguments],
        tmp_path / "log",
        env=environment(),
        # Started in the background, the tests would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    run.wait_until(lambda: " points [" in run.log, "it showed a bar")
    run.signal(signal.SIGINT)
    assert run.wait() == 130
    assert "Traceback" not in run.log
    return run.log


def test_an_interrupted_run_on_a_server_can_be_picked_up(command, gated, tmp_path):
    spec = gated.fresh_spec()
    with gated.held():
        log = interrupted(tmp_path, spec, "--server", gated.url)
    assert command(log.rpartition("with: floqheat ")[2] + " --out r.json").returncode == 0
    assert_as_solved(floqheat.load("r.json").to_dict(), spec)


def test_an_interrupted_run_does_not_come_back_with_the_next_embedded_server(command, tmp_path):
    log = interrupted(tmp_path, qubit(grid(200_000, start=0.01, stop=0.05)), "--data-dir", tmp_path / "data")
    job_id = re.search(r"Job (\w+) is cancelled", log)[1]
    assert re.search(f"{job_id} +cancelled", command("jobs").stdout)


def test_jobs_lists_cancels_and_deletes(command, gated, monkeypatch):
    monkeypatch.setenv("FLOQHEAT_SERVER", gated.url)
    with gated.held(), floqheat.Client() as client:
        job = client.submit(gated.fresh_spec(name="two\nlines"))
        wait_for(lambda: job.progress.done, "the first chunk")
        _, row = command("jobs --limit 1").stdout.splitlines()
        assert re.fullmatch(rf"{job.id} +running +\d+/3000 .* two lines.*", row)
        assert command(f"jobs cancel {job.id}").stderr == f"job {job.id}: cancelled\n"
    assert command(f"jobs delete {job.id}").returncode == 0
    assert job.id not in command("jobs").stdout


def test_a_spec_can_be_piped_in_and_the_reader_may_leave_early():
    text = json.dumps(qubit(grid(3000)))
    pipe = subprocess.PIPE
    with subprocess.Popen([*FLOQHEAT, "run", "-", "--local"], stdin=pipe, stdout=pipe, stderr=pipe) as run:
        run.stdin.write(text.encode("utf-16"))
        run.stdin.close()
        assert run.stdout.readline().startswith(b"drive.frequency,")
        run.stdout.close()
        assert b"Error" not in run.stderr.read()


def test_example_lists_them_all(command):
    assert [line.split()[0] for line in command("example").stdout.splitlines()] == examples.names()


@pytest.mark.parametrize("name", ["", "run", "example", "figures", "jobs"])
def test_help(command, name):
    done = command(f"{name} --help")
    assert done.returncode == 0
    assert done.stdout.startswith(f"usage: floqheat {name}")


def test_one_command_redraws_the_papers_figures(command, tmp_path):
    done = command("figures out --local")
    assert done.stdout.split() == [f"out/paper_figure_{number}.png" for number in (1, 2, 3, 4)], done.stderr
    for path in done.stdout.split():
        picture = imread(path)[..., :3]
        # Axes and text are grey; only curves have colour.
        assert (np.ptp(picture, axis=-1) > 0.3).mean() > 0.002


def test_set_changes_the_spec_and_plot_draws_what_was_saved(command):
    changes = "--set system.bias=0.1 --set drive.frequency=[0.8,1.2] --set methods=secular"
    ran = command(f"run q.json --local --out r.nc {changes}", qubit())
    assert ran.returncode == 0, ran.stderr
    spec = floqheat.load("r.nc").spec
    assert (spec["system"]["bias"], spec["drive"]["frequency"], spec["methods"]) == (
        0.1,
        [0.8, 1.2],
        ["secular"],
    )
    assert command("plot r.nc --quantity drive_power --no-flags").stdout == "r.png\n"
    assert imread("r.png").std() > 0.05
    refused = command("run q.json --local --set system.bais=1")
    assert (refused.returncode, "bias" in refused.stderr) == (2, True)


def test_set_takes_a_name_as_written_and_no_empty_value(command):
    assert command("run q.json --local --out r.nc --set name=[#3]:010", qubit(0.8)).returncode == 0
    assert floqheat.load("r.nc").spec["name"] == "[#3]:010"
    refused = command("run q.json --local --set system.bias=")
    assert (refused.returncode, "give a value" in refused.stderr) == (2, True)


@pytest.mark.parametrize("case", OUTCOMES)
def test_the_command_the_repr_and_the_plot_tell_the_outcome_of_the_coupling_check(command, case):
    spec, _, line = OUTCOMES[case]
    assert f"\n{line}" in "\n" + command("run q.json --local --out r.nc", spec).stderr
    result = floqheat.load("r.nc")
    assert f"\n  {line}" in repr(result)
    assert result.plot(figure=Figure()).legends[0].get_title().get_text().startswith(line)


def test_fit_goes_from_a_file_to_a_table_and_a_picture(command):
    data = simulated.curve(background=1e-4)
    pandas.DataFrame({"f": data["drive.frequency"], "P": data["heat_current"]}).to_csv("d.csv", index=False)
    line = "fit q.json d.csv --column f=drive.frequency --column P=heat_current --search 0 --background"
    done = command(
        f"{line} --free system.delta=0.8:1.2 --out fit.json --plot fit.png", simulated.SPEC.to_dict()
    )
    assert done.returncode == 0, done.stderr
    found = floqheat.load("fit.json")
    simulated.assert_recovers(found, {"system.delta": 1, "background": 1e-4})
    assert done.stdout == f"{found}\n"
    assert command("plot fit.json --out again.png").returncode == 0
    np.testing.assert_array_equal(imread("again.png"), imread("fit.png"))
    for rest, words in [
        ("", "--free"),
        ("--free system.delta=1", "LOW:HIGH"),
        ("--free system.delta=0:2 -o d.csv", "is the data itself"),
    ]:
        refused = command(f"{line} {rest}")
        assert (refused.returncode, words in refused.stderr) == (2, True)


def test_a_table_that_the_disk_cuts_short_is_an_error(tmp_path):
    (tmp_path / "q.json").write_text(json.dumps(qubit(grid(400))))
    line = ["sh", "-c", 'ulimit -f 4; exec "$@" run --local q.json > out.csv', "sh", *FLOQHEAT]
    done = subprocess.run(
        line,
        cwd=tmp_path,
        env=environment() | {"PYTHONUNBUFFERED": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 1
    assert "File too large" in done.stderr


def test_a_local_run_shows_a_bar_only_if_it_is_long(command, monkeypatch):
    assert "points [" not in command("run --local q.json", qubit()).stderr
    monkeypatch.setattr(backend, "LONG_SECONDS", 0)
    assert "40/40 points [" in command("run --local q.json").stderr
    assert "points [" not in command("run --local --quiet q.json").stderr
