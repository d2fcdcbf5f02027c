"""The GPU back end: the kernels in kernels/gpu, compiled and launched through CuPy."""
