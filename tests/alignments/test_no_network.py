"""Reading a file asks no server for anything, whatever the file or the environment says."""

import hashlib
import os
import subprocess
import sys

import pysam
import pytest

import adnars
from adnars.errors import InputError

GENOME = "".join("ACGT"[n * n // 7 % 4] for n in range(300))
CHECKSUM = hashlib.md5(GENOME.encode()).hexdigest()
LISTENER = """
import socket
listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1])
while True:
    with listener.accept()[0]:
        print("called")
"""


@pytest.fixture
def server(monkeypatch):
    """The host and port of a listener on this machine, which nothing may call."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.delenv("REF_PATH", raising=False)
    # In a process of its own, since htslib may hold the GIL while it waits for an answer.
    with subprocess.Popen([sys.executable, "-uc", LISTENER], stdout=subprocess.PIPE) as listener:
        yield f"127.0.0.1:{int(listener.stdout.readline())}"
        listener.kill()
        assert listener.stdout.read() == b""


def cram(folder, address):
    """One read, whose reference is then moved to `moved.fa`."""
    fasta, path = folder / "made-with.fa", folder / "reads.cram"
    fasta.write_text(f">virus\n{GENOME}\n")
    header = {"SQ": [{"SN": "virus", "LN": len(GENOME)}]}
    with pysam.AlignmentFile(path, "wc", header=header, reference_filename=str(fasta)) as out:
        line = f"r\t0\tvirus\t1\t60\t40M\t*\t0\t0\t{GENOME[:40]}\t{'I' * 40}"
        out.write(pysam.AlignedSegment.fromstring(line, out.header))
    fasta.rename(folder / "moved.fa")
    text = folder / "header.sam"
    text.write_text(f"@SQ\tSN:virus\tLN:{len(GENOME)}\tM5:{CHECKSUM}\tUR:{address}\n")
    pysam.reheader("--no-PG", "--in-place", str(text), str(path))
    with pysam.AlignmentFile(path) as written:
        assert written.header.to_dict()["SQ"][0]["UR"] == address
    return path


@pytest.mark.parametrize(
    "form",
    [
        "http://{}/g.fa",
        "ftp://{}/g.fa",
        "http:/{}/g.fa",
        "file:http://{}/g.fa",
        "FILE:http:/{}/g.fa",
        "preload:http:/{}/g.fa",
        "file:/g.fa##idx##http://{}/g.fa.fai",
    ],
)
def test_an_address_in_the_header_is_not_followed(tmp_path, server, form):
    with pytest.raises(InputError, match=r"--reference|UR:"):
        adnars.profile_damage(cram(tmp_path, form.format(server)))


def test_a_file_with_an_address_is_read_with_its_reference(tmp_path, server):
    path = cram(tmp_path, f"http://{server}/g.fa")
    assert adnars.profile_damage(path, reference=tmp_path / "moved.fa").reads.used == 1


@pytest.mark.parametrize("form", ["http://{}/%s", "URL=http://{}/%s", "|http://{}/%s"])
def test_of_the_reference_path_only_the_folders_count(tmp_path, server, monkeypatch, form):
    path, setting = cram(tmp_path, "gone.fa"), f"{form.format(server)}:{tmp_path}/%s"
    monkeypatch.setenv("REF_PATH", setting)
    monkeypatch.setenv("REF_CACHE", f"http://{server}/%s")
    with pytest.raises(InputError, match="--reference"):
        adnars.profile_damage(path)
    (tmp_path / CHECKSUM).write_text(GENOME)
    assert adnars.profile_damage(path).reads.used == 1
    assert os.environ["REF_PATH"] == setting


def test_a_url_is_a_file_name_like_any_other(tmp_path, server, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = f"http://{server}/reads.cram"
    for stage in (adnars.profile_damage, adnars.map_reads):
        with pytest.raises(InputError, match="No such file"):
            stage(url, output="out")
    (folder := tmp_path / "http:" / server).mkdir(parents=True)
    cram(folder, "gone.fa")
    assert adnars.profile_damage(url, reference=f"http://{server}/moved.fa").reads.used == 1
