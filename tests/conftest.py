"""The `cli` fixture, which runs the installed command in a test's temporary folder."""

import os
import subprocess
import sysconfig

import pytest

TIMEOUT_SECONDS = 120


class CommandLine:
    """Runs real processes. Standard output comes back as bytes, standard error as text."""

    def __init__(self, folder):
        self.folder = folder
        path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
        self.environment = {**os.environ, "PATH": path, "LC_ALL": "C.UTF-8"}
        self.started = []

    def __call__(self, *arguments, status=0, **options):
        """Run ehmmzip and check its exit status."""
        return self.run(["ehmmzip", *arguments], status=status, **options)

    def fails(self, *arguments, status=1, **options):
        """Run ehmmzip, check that it fails with a single line, and return that line."""
        lines = self(*arguments, status=status, **options).stderr.splitlines()
        assert len(lines) == 1, lines
        assert lines[0].startswith("ehmmzip: ")
        return lines[0]

    def shell(self, script, status=0, **options):
        """Run a bash script, in which any failing command counts."""
        return self.run(["bash", "-e", "-o", "pipefail", "-c", script], status=status, **options)

    def run(self, command, status=0, **options):
        """Run any program with ehmmzip on its PATH."""
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        result = subprocess.run(command, timeout=TIMEOUT_SECONDS, **self._defaults() | options)
        result.stderr = (result.stderr or b"").decode()
        assert "Traceback" not in result.stderr, result.stderr
        assert result.returncode == status, result.stderr
        return result

    def start(self, *arguments, **options):
        """Start ehmmzip without waiting. It is killed after the test if it still runs."""
        options.setdefault("stdin", subprocess.DEVNULL)
        self.started.append(subprocess.Popen(["ehmmzip", *arguments], **self._defaults() | options))
        return self.started[-1]

    def _defaults(self):
        pipe = subprocess.PIPE
        return {"cwd": self.folder, "env": self.environment, "stdout": pipe, "stderr": pipe}


@pytest.fixture
def cli(tmp_path):
    command_line = CommandLine(tmp_path)
    yield command_line
    for process in command_line.started:
        with process:
            process.kill()
