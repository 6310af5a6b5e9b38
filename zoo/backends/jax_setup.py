"""JAX as every backend needs it: in double precision, and with its compiled code kept on disk."""

import os

import jax

from zoo import places


def configure() -> None:
    # One thread for each chain, and each loop compiled as one kernel: left to itself, XLA spreads
    # a few microseconds of work over a pool of threads, and takes ten times as long.
    os.environ["PJRT_NPROC"] = "1"
    os.environ["XLA_FLAGS"] = (
        "--xla_cpu_multi_thread_eigen=false "
        "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000"
    )
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_x64", True)
    # Handing each call to another thread would cost more than a small model's gradient.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    jax.config.update("jax_compilation_cache_dir", str(places.cache("jax")))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
    # A limit on its size also makes JAX lock the cache, so that two runs can share it.
    jax.config.update("jax_compilation_cache_max_size", 2**30)
