"""Run exported C on an emulated Cortex-M4F, to set what it takes beside what the model says."""
