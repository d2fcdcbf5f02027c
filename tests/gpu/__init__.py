"""Tests of the GPU back end, most of which need no GPU."""
