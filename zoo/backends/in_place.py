"""Calling a compiled JAX function of one vector many times, with no copy into JAX or out of it.

For a small model those two copies cost several times as much as its gradient.
"""

import ctypes

import jax
import jax.numpy as jnp
import numpy as np

from zoo.spec.statements import Array


class InPlace:
    """`function` maps a vector to the next, and is compiled to be given its argument's memory.

    `vector` is that memory, to be written before `advance` and read after it. A view of it must not
    be kept across a call, and only one thread may use it at a time.
    """

    def __init__(self, function: jax.stages.Compiled, first: Array) -> None:
        self._function = function
        self._held = jnp.array(first, copy=True)
        self._is_here = all(device.platform == "cpu" for device in self._held.devices())
        self._address = 0
        self._look()

    def advance(self) -> Array:
        self._held = self._function(self._held if self._is_here else jnp.asarray(self.vector))
        self._look()
        return self.vector

    def _look(self) -> None:
        if not self._is_here:
            self.vector: Array = np.array(self._held)
        elif (address := self._held.block_until_ready().unsafe_buffer_pointer()) != self._address:
            memory = (ctypes.c_byte * self._held.nbytes).from_address(address)
            self.vector, self._address = np.frombuffer(memory, self._held.dtype), address
