"""The client against real servers."""

import random
import signal
import sys

import numpy as np
import pytest
from matplotlib import pyplot

import floqheat
from tests.client.gated import gated_server
from tests.client.proxy import cutting_proxy
from tests.stack.processes import Process, environment, free_port, wait_for
from tests.stack.specs import assert_as_solved, currents, qubit


@pytest.fixture(scope="module")
def gated(tmp_path_factory):
    with gated_server(tmp_path_factory.mktemp("gated")) as running:
        yield running


@pytest.fixture
def client(gated):
    with floqheat.Client(gated.url, token="") as opened:
        yield opened


def half_done(client, spec):
    job = client.submit(spec)
    wait_for(lambda: job.progress.done, "the first chunk")
    return job


def test_run_gives_what_solve_gives_and_shows_its_progress(client, gated, capsys):
    spec = gated.fresh_spec(40, methods=["floquet_redfield", "secular"])
    assert_as_solved(client.run(spec).to_dict(), spec)
    first = capsys.readouterr()
    assert "80/80 points" in first.err
    assert first.out == ""

    client.run(spec)
    assert "80 cached" in capsys.readouterr().err
    client.run(spec, progress=False)
    assert "points" not in capsys.readouterr().err


def test_the_server_comes_from_the_environment(gated, monkeypatch):
    monkeypatch.setenv("FLOQHEAT_SERVER", gated.url.removeprefix("http://") + "/")
    with floqheat.Client() as client:
        assert client.validate(qubit())["points"] == 40


@pytest.mark.parametrize("finished", [False, True], ids=["while it runs", "replayed"])
def test_a_stream_that_is_cut_again_and_again_gives_each_point_once(client, gated, finished):
    spec = gated.fresh_spec()
    lengths = random.Random(7)
    # The first cuts fall in the head and in the first event, and the later ones further and further in.
    allowances = [50, 300, *(lengths.randrange(400, 6000 * turn) for turn in range(1, 60))]
    with cutting_proxy(gated.url, allowances) as proxy, floqheat.Client(proxy.url, token="") as through:
        job = through.submit(spec)
        events = list((job.wait() if finished else job).stream())
    assert proxy.cuts > 5

    points = [event.data for event in events if event.kind == "points"]
    index = np.concatenate([data["index"] for data in points])
    assert sorted(index) == list(range(3000))
    streamed = np.concatenate([data["heat_current"]["bath"] for data in points])
    np.testing.assert_array_equal(streamed, currents(client.job(job.id).result().to_dict())[index])
    assert [event.kind for event in events].index("end") == len(events) - 1


def test_an_outage_is_reported_and_past_the_patience_raised_with_the_jobs_id(gated, caplog):
    with (
        gated.held(),
        cutting_proxy(gated.url) as proxy,
        floqheat.Client(proxy.url, "", patience=1) as through,
    ):
        job = half_done(through, gated.fresh_spec())
        proxy.is_down = True
        with pytest.raises(floqheat.ServerUnavailableError) as raised:
            job.watch()
        assert job.id in raised.value.__notes__[0]
        assert "trying again" in caplog.text

        proxy.is_down = False
        gated.release()
        assert job.result().complete


def test_a_job_can_be_waited_for_in_vain_cancelled_and_read_in_part(client, gated):
    with gated.held():
        job = half_done(client, gated.fresh_spec(name="half"))
        with pytest.raises(floqheat.JobTimeoutError):
            job.result(timeout=0.1)
        assert (job.status, client.jobs(limit=1)[0].name) == ("running", "half")
        job.cancel()
        with pytest.raises(floqheat.JobCancelledError) as raised:
            job.result()
        partial = raised.value.job.result(partial=True)
    assert not partial.complete
    assert 0 < np.isfinite(currents(partial.to_dict())).sum() < 3000

    job.delete()
    with pytest.raises(floqheat.JobNotFoundError):
        client.job(job.id)


def test_a_failed_job_raises_its_reason(client, gated):
    gated.group.probe.poison({1.2345: "raise"})
    with pytest.raises(floqheat.JobFailedError, match="the solver gave up"):
        client.run(qubit([1.2345]), progress=False)


def test_an_interrupt_leaves_the_job_running_and_says_its_id(client, gated, tmp_path):
    spec = gated.fresh_spec()
    program = (
        "import floqheat, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"floqheat.Client({gated.url!r}).run({spec!r})"
    )
    with gated.held():
        script = Process([sys.executable, "-c", program], tmp_path / "log", env=environment())
        script.wait_until(lambda: "/3000 points" in script.log, "it showed a bar")
        script.signal(signal.SIGINT)
        script.wait()
    (job,) = client.jobs(limit=1)
    assert f"client.job({job.id!r})" in script.log
    assert_as_solved(client.job(job.id).watch().to_dict(), spec)


def test_a_job_with_no_worker_says_so_however_it_is_waited_for(tmp_path, caplog):
    with gated_server(tmp_path, worker=False) as idle, floqheat.Client(idle.url, token="") as client:
        job = client.submit(qubit())
        program = f"import floqheat; floqheat.Client({idle.url!r}).job({job.id!r}).watch()"
        script = Process([sys.executable, "-c", program], tmp_path / "log", env=environment())
        try:
            with pytest.raises(floqheat.JobTimeoutError, match="worker"):
                job.result(timeout=0.1)
            script.wait_until(lambda: f"waiting: {job.waiting}" in script.log, "it gave the reason")
        finally:
            script.kill()

        def has_told():
            with pytest.raises(floqheat.JobTimeoutError):
                job.wait(timeout=3.5)
            return job.waiting in caplog.text

        wait_for(has_told, "the reason in the log")


def test_a_live_plot_shows_the_partial_curve_and_then_the_whole(client, gated, monkeypatch):
    from floqheat import live

    pyplot.switch_backend("agg")
    shown, draw = [], live.plot

    def noting(result, **options):
        figure = draw(result, **options)
        shown.append(np.isfinite(figure.axes[0].lines[0].get_ydata()).sum())
        gated.release()
        return figure

    monkeypatch.setattr(live, "plot", noting)
    with gated.held():
        client.run(gated.fresh_spec(), live=True)
    pyplot.close("all")
    assert 0 < shown[0] < shown[-1] == 3000


def test_the_servers_refusal_is_the_error_that_solve_raises(client):
    uncoupled = qubit()
    uncoupled["baths"][0]["spectrum"]["alpha"] = 0
    with pytest.raises(floqheat.SpecError) as here:
        floqheat.solve(uncoupled)
    with pytest.raises(floqheat.SpecError) as there:
        client.submit(uncoupled)
    assert there.value.problems == here.value.problems
    with pytest.raises(floqheat.LimitError):
        client.submit(qubit({"start": 0.1, "stop": 2, "num": 1e12}))


def test_a_server_with_tokens_needs_one(start_server, monkeypatch):
    server = start_server()
    token = server.create_token("ada")
    for wrong in ("", "not-a-token"):
        with floqheat.Client(server.url, wrong) as client, pytest.raises(floqheat.AuthenticationError):
            client.jobs()
    monkeypatch.setenv("FLOQHEAT_TOKEN", f"{token}\r\n")
    with floqheat.Client(server.url) as client:
        assert client.submit(qubit(1.0)).owner == "ada"


def test_what_is_no_floqheat_server_is_told_at_once(gated, tmp_path):
    with pytest.raises(floqheat.ServerError, match="not a server's address"):
        floqheat.Client("ftp://")
    with cutting_proxy(gated.url) as proxy, floqheat.Client(proxy.url) as client:
        proxy.is_down = True
        with pytest.raises(floqheat.ServerUnavailableError, match=proxy.url):
            client.submit(qubit())

    port = free_port()
    command = [sys.executable, "-u", "-m", "http.server", "-b", "127.0.0.1", "-d", tmp_path, port]
    other = Process(command, tmp_path / "log")
    try:
        other.wait_until(lambda: "Serving" in other.log, "it was serving")
        with (
            floqheat.Client(f"127.0.0.1:{port}") as client,
            pytest.raises(floqheat.ServerError, match="not as a"),
        ):
            client.jobs()
    finally:
        other.kill()
