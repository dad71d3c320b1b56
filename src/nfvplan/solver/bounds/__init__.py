"""Lower bounds. Each holds for every plan that the model allows."""
