"""The node model: a workload and a hardware profile give modelled power."""
