"""Fixtures of the system tests. KETCH_SERVER names the binary under test, which is build/ketch-server by default."""

import contextlib
import signal
import subprocess

import pytest

from harness import PeerUnavailable, Server, ketch_binary, peer_program

CRASHES = {-signal.SIGABRT, -signal.SIGBUS, -signal.SIGFPE, -signal.SIGILL, -signal.SIGSEGV}


@pytest.fixture(autouse=True)
def no_sanitizer_reports(monkeypatch, tmp_path_factory):
    """Fails the test if a sanitizer reports on any process that it started."""
    folder = tmp_path_factory.mktemp("sanitizer")
    for variable in ("ASAN_OPTIONS", "UBSAN_OPTIONS", "TSAN_OPTIONS"):
        monkeypatch.setenv(variable, f"log_path={folder}/report:print_stacktrace=1")
    yield
    if reports := [report.read_text(errors="replace") for report in folder.iterdir()]:
        pytest.fail("\n".join(reports), pytrace=False)


@pytest.fixture
def start_server(no_sanitizer_reports):
    """start_server(*flags, folder=, config=, port=) starts Ketch. The test fails if it crashes."""
    def finish(server):
        # Leaks are only looked for in an orderly exit.
        with server:
            status = server.terminate()
        print(server.log())
        assert status not in CRASHES, "the server crashed"

    def start(*flags, **options):
        server = Server(ketch_binary(), *flags, **options)
        servers.callback(finish, server)
        return server

    with contextlib.ExitStack() as servers:
        yield start


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture
def client(server):
    return server.client


@pytest.fixture
def run_server():
    """run_server(*arguments) runs Ketch with exactly these, for a test that expects it to exit by itself."""
    def run(*arguments):
        return subprocess.run([ketch_binary(), *map(str, arguments)], capture_output=True, text=True, timeout=60)

    return run


@pytest.fixture(scope="session")
def peer_path():
    """peer_path("redis88-cli") finds a program of Redis or Valkey, or skips the test."""
    def find(name):
        try:
            return peer_program(name)
        except PeerUnavailable as error:
            pytest.skip(str(error))

    return find


@pytest.fixture
def start_peer(peer_path):
    """start_peer("redis88", *flags, folder=, config=, port=) starts a peer, or skips the test. See peer_program."""
    def start(name, *flags, **options):
        return servers.enter_context(Server(peer_path(f"{name}-server"), *flags, **options))

    with contextlib.ExitStack() as servers:
        yield start


@pytest.fixture(params=["ketch", "redis88"])
def either_server(request):
    """Runs the test on Ketch and then on Redis, which shows that what it expects is what Redis does."""
    if request.param == "ketch":
        return request.getfixturevalue("server")
    return request.getfixturevalue("start_peer")(request.param)
