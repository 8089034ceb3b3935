"""The compiled kernels of fastrse: arrays and scalars in and out. Not a public interface."""
