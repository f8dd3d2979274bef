"""The inside of the sandbox registry. `sandbox.registry` is its front."""
