"""Speed and memory, side by side with stock tools. Run `python -m benchmarks.speed`."""
