"""Functions from vendors' descriptors and Kubernetes workloads."""
