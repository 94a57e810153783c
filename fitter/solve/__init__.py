"""Models to machine code, and the batched integrator."""
