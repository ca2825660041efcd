import pytest

from robustify.cli import invoke


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs in an empty folder: the exit status, and the lines of output and of errors."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        status = invoke(list(map(str, arguments)))
        output, errors = capsys.readouterr()
        return status, output.splitlines(), errors.splitlines()

    return command
