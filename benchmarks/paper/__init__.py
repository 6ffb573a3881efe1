"""The experiments of Hu, Jiang and Li, run again: python -m benchmarks.paper"""
