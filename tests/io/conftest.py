import pytest


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a new file and returns its path."""

    def write(content, name="arcs.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def refused(cli):
    """Runs a command that must exit with 2 and one message, and returns the message."""

    def run(*arguments):
        outcome = cli(*arguments)
        errors = [line for line in outcome.err.splitlines() if line.startswith("error: ")]
        assert (outcome.status, outcome.out, len(errors)) == (2, "", 1)
        return errors[0]

    return run
