"""The largest part of the work that fits: by priority, then by traffic, then by VMs."""
