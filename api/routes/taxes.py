"""Tax returns, computed at once."""

import anyio
from fastapi import APIRouter

from api.access import REFUSALS, Caller
from api.bodies import TheBody, takes
from services.engine.law.returns import compute_returns
from shared_models.taxes import TaxesRequest, TaxesResult

router = APIRouter(tags=["taxes"], responses=REFUSALS)


@router.post("/taxes", summary="Compute tax returns", responses=takes(TaxesRequest))
async def compute_taxes(_: Caller, body: TheBody) -> TaxesResult:
    """Up to 2,000 returns, in nominal dollars. Nothing is stored."""
    return await anyio.to_thread.run_sync(compute_returns, await body.parse(TaxesRequest))
