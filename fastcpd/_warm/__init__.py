"""`warm`: load or compile the kernels before they are needed."""


def warm(*names: str) -> None:
    """Make what is named run at full speed from its first call, with no pause.

    It loads the kernels from disk, and compiles and stores those that are not there. With nothing
    on disk that takes minutes, which `fastcpd compile` spends ahead of time and on all cores.

    Args:
        *names: Methods, or "monitor" (with fleets), "learnt", "grid", "simulate", "study" and
            "kernels" (of `fastcpd_kernels`). A paper's method comes with its profiles. No name
            means all.

    Returns:
        Nothing.

    Raises:
        ValueError: A name is not valid.

    Examples:
        >>> fastcpd.warm("pelt", "tree")
    """
    from fastcpd_kernels._compiling.kernel import running_as

    from .workload import parts_of

    with running_as("compiled"):
        for part in parts_of(names):
            part()
