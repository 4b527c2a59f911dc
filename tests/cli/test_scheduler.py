"""`--scheduler`, against a cluster of this test's own on loopback."""

import socket

import pytest
from cli.support import TEXT, hooked, names, write

import ehmmzip

# Coding a block in the command's own process would fail.
NO_LOCAL_CODING = """
from ehmmzip.codec import block_encoder
from ehmmzip.codec.format import block
block_encoder.encode_block = block.decode_block = None
"""


def test_both_ways_on_a_cluster(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    write(tmp_path / "a")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        remote = ("--scheduler", cluster.scheduler_address)
        result = cli.run(hooked(NO_LOCAL_CODING, "--block-size=1000", "--verify", *remote, "a"))
        assert result.stderr == ""
        assert cli.run(hooked(NO_LOCAL_CODING, "-dc", *remote, "a.ehz")).stdout == TEXT
    assert (tmp_path / "a.ehz").read_bytes() == ehmmzip.compress(TEXT, block_size=1000)


@pytest.fixture
def closed_address():
    with socket.socket() as closed:  # bound, so that nobody else can listen there
        closed.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{closed.getsockname()[1]}"


def test_an_unreachable_scheduler_is_one_line(cli, tmp_path, closed_address):
    pytest.importorskip("distributed")
    write(tmp_path / "a")
    setup = "from ehmmzip.codec.workers import cluster; cluster.TIMEOUT_SECONDS = 0.2"
    result = cli.run(hooked(setup, "--scheduler", closed_address, "a"), status=1)
    [line] = result.stderr.splitlines()
    assert closed_address in line
    assert names(tmp_path) == ["a"]


def test_a_missing_extra_is_one_line(cli, closed_address):
    command = hooked("sys.modules['distributed'] = None", "--scheduler", closed_address)
    [line] = cli.run(command, status=1).stderr.splitlines()
    assert "ehmmzip[dask]" in line
