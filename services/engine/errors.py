"""The ways in which the engine declines to answer."""

from shared_models.base import Remark


class EngineError(Exception):
    """A failure whose message is meant for the caller. `code` is stable."""

    code = "engine_error"


class InvalidRequestError(EngineError):
    """The request is well formed, but its parts do not fit together."""

    code = "invalid_request"

    def __init__(self, *errors: Remark) -> None:
        super().__init__("; ".join(f"{error.pointer}: {error.detail}" for error in errors))
        self.errors = errors


class InfeasibleError(EngineError):
    """No plan meets the request's conditions."""

    code = "infeasible"


class SolverError(EngineError):
    """The solver stopped without a trustworthy answer."""

    code = "solver_failed"


class IllegalDecisionError(EngineError):
    """A policy asked the ledger to break a rule."""

    code = "illegal_decision"


def invalid(pointer: str, detail: str) -> InvalidRequestError:
    """The error for one field."""
    return InvalidRequestError(Remark(pointer=pointer, detail=detail))
