"""`plan`, `simulate` and `analyze`: one request from a file, with no server."""

import json
import sys
import time
from collections.abc import Iterable
from pathlib import PurePath
from typing import BinaryIO, Literal

import click

from shared_models.base import Remark
from shared_models.resources import MAX_BYTES, JobKind

_SYNTAXES: dict[str, Literal["yaml", "toml"]] = {".yaml": "yaml", ".yml": "yaml", ".toml": "toml"}
_PROGRESS_STEPS = 1000


class BadRequest(click.ClickException):
    exit_code = 2

    def __init__(self, name: str, errors: Iterable[Remark]) -> None:
        lines = (f"  {error.pointer}: {error.detail}" if error.pointer else f"  {error.detail}" for error in errors)
        super().__init__("\n".join((f"{name} is not a valid request.", *lines)))


def _command(name: str, kind: JobKind, purpose: str) -> click.Command:
    @click.command(
        name, help=f"{purpose}\n\nFILE is JSON, or YAML or TOML by its extension. - reads JSON from standard input."
    )
    @click.argument("file", type=click.File("rb"))
    @click.option("--json", "as_json", is_flag=True, help="Print {request, result, usage} in place of a summary.")
    def command(file: BinaryIO, as_json: bool) -> None:
        _run(kind, file, as_json)

    return command


def _run(kind: JobKind, file: BinaryIO, as_json: bool) -> None:
    from services.engine.dispatch import prepare, work_for

    from decumulus.summaries import summarize
    from services.engine.errors import EngineError, InvalidRequestError
    from services.engine.work import run_here
    from shared_models.jobs import KINDS, Usage
    from shared_models.reading import InputError, read_document, validate

    name = getattr(file, "name", "-")
    if len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
        raise BadRequest(name, [Remark(pointer="", detail="The limit on a request is 1 MiB.")])
    try:
        document = read_document(data, _SYNTAXES.get(PurePath(name).suffix.lower(), "json"))
        request = prepare(validate(KINDS[kind].request, document))
        cpu_before = time.process_time()
        with click.progressbar(length=_PROGRESS_STEPS, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
            outcome = run_here(work_for(request), lambda done: bar.update(round(done * _PROGRESS_STEPS) - bar.pos))
    except (InputError, InvalidRequestError) as error:
        raise BadRequest(name, error.errors) from None
    except EngineError as error:
        raise click.ClickException(f"{error} ({error.code})") from None
    usage = Usage(cpu_seconds=round(time.process_time() - cpu_before, 4), path_years=outcome.path_years)
    if as_json:
        parts = {"request": request, "result": outcome.result, "usage": usage}
        click.echo(json.dumps({key: part.model_dump(mode="json") for key, part in parts.items()}, indent=2))
    else:
        click.echo(summarize(outcome.result))


COMMANDS = (
    _command("plan", "plan", "Find the best withdrawals and conversions for a household."),
    _command("simulate", "simulation", "See how ways of deciding fare over many lifetimes."),
    _command("analyze", "analysis", "Answer a question that takes many plans or simulations."),
)
