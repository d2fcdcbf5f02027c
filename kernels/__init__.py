"""C++ and CUDA sources, installed as data so that NVRTC can compile them on the user's machine."""
