"""Steps, bends and pulses under any noise spectrum, and the seasons beside them."""
