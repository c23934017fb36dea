"""The front end: from IQ samples to bin powers in which noise has mean 1.

both profiles   spectrum, fft, step, butterfly, rotate, twiddles, power, reorder, linear
plain           window, whiten, gain
radio           fold, silence, floor, shape, learner, envelope, level
"""
