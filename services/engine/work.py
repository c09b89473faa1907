"""The shape of a job: stages of independent pieces, fixed by the request alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from shared_models.base import Model

Part = TypeVar("Part", bound=Model)


@dataclass(frozen=True)
class Outcome:
    result: Model
    path_years: int | None = None


class Work(Protocol):
    """A request cut into pieces that any process can run, in any order, any number of times.

    The pieces of a stage all read `carried`, which is empty in the first stage. `fold` turns their outputs, in
    index order, into what the next stage reads. After the last stage `finish` is called in its place.
    """

    @property
    def stages(self) -> tuple[int, ...]:
        """The number of pieces in each stage."""

    def run(self, stage: int, index: int, carried: bytes) -> bytes: ...

    def fold(self, stage: int, carried: bytes, outputs: Iterable[bytes]) -> bytes: ...

    def finish(self, carried: bytes, outputs: Iterable[bytes]) -> Outcome: ...


def run_here(work: Work, on_progress: Callable[[float], None] = lambda _: None) -> Outcome:
    """Run every piece in this process."""
    carried, done = b"", 0
    outputs: list[bytes] = []
    for stage, pieces in enumerate(work.stages):
        if stage:
            carried, outputs = work.fold(stage - 1, carried, outputs), []
        for index in range(pieces):
            outputs.append(work.run(stage, index, carried))
            done += 1
            on_progress(done / sum(work.stages))
    return work.finish(carried, outputs)


class SingleStage:
    """For work whose pieces all run at once."""

    def fold(self, stage: int, carried: bytes, outputs: Iterable[bytes]) -> bytes:
        raise RuntimeError("work of one stage has nothing to fold")


@dataclass(frozen=True)
class Pieces(SingleStage, Generic[Part]):
    """Work of one stage, in which each piece returns a model and `combine` makes the result of them."""

    part: type[Part]
    tasks: Sequence[Callable[[], Part]]
    combine: Callable[[list[Part]], Model]

    @property
    def stages(self) -> tuple[int, ...]:
        return (len(self.tasks),)

    def run(self, stage: int, index: int, carried: bytes) -> bytes:
        return self.tasks[index]().model_dump_json().encode()

    def finish(self, carried: bytes, outputs: Iterable[bytes]) -> Outcome:
        return Outcome(self.combine([self.part.model_validate_json(output) for output in outputs]))


def whole(result: type[Part], task: Callable[[], Part]) -> Work:
    """Work of a single piece."""
    return Pieces(result, [task], lambda parts: parts[0])
