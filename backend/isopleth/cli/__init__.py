"""The `isopleth` command. Each subcommand imports what it needs when it runs, so that --help is instant."""

import sys
from typing import Annotated

import typer

from isopleth import __version__
from isopleth.cli import bridge, demo, designs, inspection, map_command, server, study
from isopleth.errors import AmbiguityError, IsoplethError, explain

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Plan and run robot surveys that steer themselves by what they measure."""


app.command()(demo.demo)
app.command()(server.serve)
app.command()(server.worker)
app.command()(server.backup)
app.command()(server.restore)
app.command("map")(map_command.make_map)
app.command()(inspection.inspect)
app.command()(designs.estimate)
app.command()(designs.transect)
app.command()(study.study)
app.command()(bridge.bridge)


def main() -> None:
    try:
        app(prog_name="isopleth")
    except AmbiguityError as error:
        flag = "--" + error.option.replace("_", "-")
        remedies = [f"{flag} {value} ({meaning})" for value, meaning in error.choices.items()]
        sys.exit(f"Error: {error} Pass {' or '.join(remedies) or flag}.")
    except IsoplethError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(
            f"Error: {error.filename}: {error.strerror}. Check the path and its permissions."
            if error.filename
            else f"Error: {error}"
        )
    except ValueError as error:
        from pydantic import ValidationError

        if not isinstance(error, ValidationError):
            raise
        sys.exit(f"Error: {explain(error.errors())}")
