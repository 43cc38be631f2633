"""The tests' own fork server, which every later test depends on."""

import socket
from multiprocessing import forkserver

import pytest

from tests.support import forks
from tests.support.processes import Process


@pytest.mark.skipif(not forks.IS_POSSIBLE, reason="commands are not forked here")
def test_the_fork_server_outlives_a_process_that_is_killed_while_asking_for_a_child(tmp_path):
    Process(tmp_path, "--version").run()
    server = forkserver._forkserver
    first = server._forkserver_pid
    with socket.socket(socket.AF_UNIX) as asking:
        asking.connect(server._forkserver_address)
    Process(tmp_path, "--version").run()
    assert server._forkserver_pid == first
