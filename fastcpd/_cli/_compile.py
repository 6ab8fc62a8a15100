"""`fastcpd compile`"""

from collections.abc import Iterator

from . import _shared as shared


def _workload() -> Iterator[str]:
    """Make each call that needs kernels of its own, with the types that users' calls have."""
    import numpy as np

    import fastcpd
    import fastcpd_kernels as kernels
    from fastcpd_kernels._long.pieces import LONG

    from .._methods.registry import METHODS, takes_channels

    noise = np.random.default_rng(0).standard_normal(6000)
    steps = noise + 9 * (np.arange(len(noise)) // 2000)
    signals = [steps, noise * np.repeat([1, 9], 3000), noise.cumsum(), steps[::30]]
    for method in METHODS:
        yield method
        for n_changes in (None, 2):
            fastcpd.detect_many(np.stack(signals[:3]), method, n_changes=n_changes, threads=1)
            for x in signals:
                str(fastcpd.detect(x, method, n_changes=n_changes))
    fastcpd.detect(steps[::30], "pelt", cost="rbf")
    for method in filter(takes_channels, METHODS):
        for table in (np.stack(signals[:3], axis=1), np.stack([steps, noise], axis=1)[::30]):
            str(fastcpd.detect(table, method, n_changes=4))
    fastcpd.detect(steps, "ordinal", order=5)
    cycles = np.tile(noise[:50], 800) + np.resize(noise[::-1], 40_000).cumsum() / 999
    for x in (cycles, cycles[:500], np.resize(noise, 40_000) + np.linspace(0, 1e4, 40_000)):
        fastcpd.detect(x)
    fastcpd.detect(cycles, "level-shift", period=50)

    yield "long signals"
    long = np.resize(noise, LONG + 1) + 5 * (np.arange(LONG + 1) > LONG // 9)
    for method in ("auto", "level-shift"):
        fastcpd.detect(long, method, n_changes=4)
    fastcpd.detect(np.random.default_rng(0).standard_normal(LONG + 1))

    yield "models and simulation"
    for model in ("mean", "ar(1)", "arch", "expar(1)"):
        for rule in ("block", "pointwise"):
            rows = np.stack([noise, steps])
            for result in fastcpd.detect_many(rows, "charn", model=model, rule=rule, threads=1):
                _ = result.to_dict(), result.trace
        fastcpd.charn.Model(model).fit(noise[:200])
    fastcpd.charn.Model("ar(1)").simulate(50, {"ar1": 0.5}, seed=0)
    fastcpd.charn.select_model(noise[:300])
    for number in range(1, 7):
        fastcpd.simulate.thesis_example(number, 100, seed=0)

    yield "profiles"
    for recording in (long[: 1 << 16].astype(own) for own in ("f8", "f4", "i2")):
        for order in (3, 9, 11, 13):
            fastcpd.ordinal.permutation_entropy(recording, order)
        fastcpd.ordinal.entropy_profile(recording)
    fastcpd.ordinal.permutation_entropy(long, 9)
    for order in (3, 9):
        for entropies in (["shannon"], ["shannon", "tsallis:2"], ["renyi:1000"]):
            for step in (1, 2, 500):
                fastcpd.ordinal.entropy_profile(
                    noise, order, window=600, step=step, entropies=entropies
                )
    fastcpd.wavelet.tsallis_profile(noise)

    yield "monitors"
    for method in ("auto", "charn", "ordinal", "wavelet-tsallis"):
        monitor = fastcpd.Monitor(method, run_length=1000)
        monitor.update(steps), monitor.update(0.0)

    yield "fastcpd_kernels"
    kernels.pattern_codes(noise, 3, 1)
    kernels.permutation_entropy(noise, 3, 1)
    kernels.haar_tsallis_entropy(noise, 2.0)
    kernels.ordinal_update(kernels.ordinal_state(3, 1, 9), 0.0)
    kernels.wavelet_update(kernels.wavelet_state(8, 2.0), 0.0)
    kernels.local_power(kernels.charn_update(kernels.charn_state(1), 0.0), 1.0)
    kernels.level_shifts(noise, 0.05)
    state = kernels.monitor_state(noise, 1000.0)
    kernels.monitor_update(state, 0.0), kernels.monitor_changepoint(state)
    kernels.charn_estimates(kernels.charn_state(1), np.empty(2))


def compile_kernels() -> None:
    """Build every kernel now, so that no later run on this kind of machine waits."""
    with shared.running():
        from fastcpd_kernels._compiling import compiler, store
        from fastcpd_kernels._compiling.kernel import running_as

        if compiler.is_disabled():
            raise ValueError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
        try:
            from fastcpd_kernels._compiling.cache import failures
        except ImportError as error:
            raise ValueError(f"kernels cannot be stored under this Numba: {error}") from None
        failures.clear()
        with running_as("compiled"):
            for part in _workload():
                if failures:
                    break
                shared.notice(f"building {part}")
        if failures:
            raise ValueError(
                f"the kernels could not be stored ({failures[0]}); "
                "set NUMBA_CACHE_DIR to a folder that can be written to"
            )
        print(*(folder for folder in store.folders() if folder.is_dir()), sep="\n")
