"""Signals with a sampling rate: WAV and FLAC, EDF and BDF, and WFDB."""

import functools
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ._source import Refusal, Source, afresh, bytes_of, optional, reading, size_of
from ._table import MAX_TEXT_BYTES
from ._variables import Variable, Variables


def _streamed(soundfile: Any, source: Source, dtype: str) -> np.ndarray:
    """Samples × channels, of audio that was written to a pipe and so does not state its length."""

    class Forward(soundfile.SoundFile):
        def seekable(self) -> bool:  # The library would seek to the end, which it cannot find.
            return False

    limit = max(MAX_TEXT_BYTES, 100 * size_of(source))
    with reading("audio"), Forward(afresh(source)) as audio, tempfile.TemporaryFile() as file:
        while len(block := audio.read(1 << 16, dtype, always_2d=True)):
            if file.tell() + block.nbytes > limit:
                raise Refusal(f"it unpacks to more than the limit of {limit:,} bytes")
            file.write(block.data)
        file.flush()
        return np.memmap(file, dtype, "r").reshape(-1, audio.channels)


def read_audio(source: Source) -> Variables:
    """Full scale is ±1."""
    soundfile = optional("soundfile", "audio")
    with reading("audio"):
        about = soundfile.info(afresh(source))
    exact = "float64" if about.subtype in ("DOUBLE", "PCM_32") else "float32"
    whole = _streamed(soundfile, source, exact) if about.frames >= 1 << 62 else None
    length = about.frames if whole is None else len(whole)

    @functools.lru_cache(maxsize=1)  # All channels are decoded together.
    def frames(start: int, stop: int) -> np.ndarray:
        if whole is not None:
            return np.array(whole[start:stop])
        block = soundfile.read(afresh(source), stop - start, start, dtype=exact, always_2d=True)[0]
        if len(block) < stop - start:
            raise Refusal(f"the audio is cut short, after {start + len(block):,} samples")
        return block

    def channel(j: int, name: str) -> Variable:
        return Variable(name, length, lambda *span: frames(*span)[:, j], "", about.samplerate)

    numbered = [f"channel {j}" for j in range(about.channels)]
    names = {1: ["audio"], 2: ["left", "right"]}.get(about.channels, numbered)
    cut = re.search(r"data : \d+ \(should be", about.extra_info)
    notices = [f"the file ends before its header says, after {about.frames:,} samples"] * bool(cut)
    return Variables("audio", size_of(source), [channel(*own) for own in enumerate(names)], notices)


def read_edf(source: Source, wide: bool) -> Variables:
    """BDF is the `wide` form, of 24 bits."""
    edfio = optional("edfio", "EDF")
    with reading("EDF"), warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        content = source if isinstance(source, Path) else bytes_of(source)
        file = (edfio.read_bdf if wide else edfio.read_edf)(content, header_encoding="latin-1")
        notices = [str(own.message) for own in remarks]
        if file.reserved[3:5] == "+D" and not file.is_continuous:
            notices.append("the recording has pauses, which its times leave out")

        def variable(signal: Any) -> Variable:
            rate = signal.sampling_frequency
            return Variable(
                signal.label, signal.samples_per_data_record * file.num_data_records,
                lambda start, stop: signal.get_data_slice(start / rate, stop / rate),
                signal.physical_dimension, rate,
            )  # fmt: skip

        return Variables("EDF", size_of(source), list(map(variable, file.signals)), notices)


def wfdb_record(path: Any) -> Path | None:
    if hasattr(path, "read"):
        return None
    file = Path(path)
    record = file.with_suffix("") if file.suffix in (".hea", ".dat") else file
    named = record != file or not file.exists()
    return record if named and Path(f"{record}.hea").is_file() else None


def read_wfdb(record: Path) -> Variables:
    wfdb, kind = optional("wfdb", "WFDB records"), "a WFDB record"
    name = str(record.absolute())  # An absolute path is never taken for a web address.
    with reading(kind):
        header = wfdb.rdheader(name)
        # A header need not say its length, and then the record can only be read whole.
        opening = wfdb.rdrecord(name, sampto=1 if header.sig_len else None, smooth_frames=False)
        frames = header.sig_len or opening.sig_len

    def variable(j: int) -> Variable:
        each = opening.samps_per_frame[j] or 1

        def read(start: int, stop: int) -> np.ndarray:
            if not header.sig_len:
                return opening.e_p_signal[j][start:stop]
            first = start // each
            part = wfdb.rdrecord(name, first, -(-stop // each), [j], smooth_frames=False)
            return part.e_p_signal[0][start - first * each : stop - first * each]

        label, unit = opening.sig_name[j] or str(j), opening.units[j] or ""
        return Variable(label, frames * each, read, unit, header.fs * each)

    size = sum(own.stat().st_size for own in record.parent.glob(f"{record.name}*") if own.is_file())
    return Variables(kind, size, list(map(variable, range(opening.n_sig))), counted=True)
