"""The search for hosts: moves and swaps of VMs, with overload at a rising price."""
