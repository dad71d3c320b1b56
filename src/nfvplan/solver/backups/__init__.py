"""The search for routes, backup routes and the fleet that carries them in every state."""
