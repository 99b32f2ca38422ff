from click.testing import CliRunner

from administration.site import cli


def indexledger(*arguments):
    """The standard output of a command that needs no service, run in this process."""
    result = CliRunner().invoke(cli.indexledger, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout
