"""The command line. Each command imports what it needs when it runs, so that none pays for the others."""

import click

from decumulus.commands import keys, requests, servers


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="decumulus")
def decumulus() -> None:
    """Tax-efficient plans and simulations for spending down retirement savings."""


for _command in (*requests.COMMANDS, *servers.COMMANDS, keys.keys):
    decumulus.add_command(_command)
