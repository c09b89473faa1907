"""The Celery application and its tasks."""

# There is one solver process for each core, so BLAS gets one thread. It reads these when numpy is first imported.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
