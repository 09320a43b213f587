"""Running a network in PyTorch or ONNX Runtime, and compiling it for the latter."""
