import numpy as np
import pytest

from fastcpd._core.products import dot, gram


@pytest.mark.parametrize("n", [0, 5, 8192, 8193, 100_000])
def test_dot_is_the_product_at_any_length(n):
    a, b = np.random.default_rng(n).standard_normal((2, n))
    assert dot(a, b) == pytest.approx(a @ b)


@pytest.mark.parametrize("shape", [(1, 3), (1000, 55), (7, 600)])
def test_gram_is_the_product_in_any_number_of_parts(shape):
    samples = np.random.default_rng(0).standard_normal(shape)
    np.testing.assert_allclose(gram(samples), samples.T @ samples, atol=1e-10)
