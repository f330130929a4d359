"""The HRP UWB waveform of IEEE 802.15.4z: the chips of a frame, and what a Gaussian filter makes of them."""
