"""A long signal, as pieces and block means that go through the other stages."""
