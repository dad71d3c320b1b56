"""The search for pools and routes: ruin and recreate under annealing."""
