"""Read a Chimera amplifier's .log of bare samples, with the settings in the .mat beside it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jusd.io.formats.raw import interleaved
from jusd.io.libraries import in_plain_words
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.extraction import recording_of_channel
from jusd.io.text.decoding import is_binary

_CODE = np.dtype("<u2")
_CODE_BITS = 16
_PICO = 1e12
_SETTINGS = ("ADCSAMPLERATE", "TIAgain", "preADCgain", "pAoffset", "ADCVREF", "ADCBITS")


def is_recording(request: Request, head: bytes) -> bool:
    """Other programs write text to a .log, and a quiet recording may look like text."""
    try:
        return is_binary(head) or "TIAgain" in _settings(request)
    except ValueError:
        return False


def read_chimera(request: Request) -> Iterator[Found]:
    settings = _settings(request)
    if lacking := [name for name in _SETTINGS if name not in settings]:
        raise ValueError(
            f"the .mat file beside it lacks Chimera's SETUP_{lacking[0]}; use the one that was "
            "saved with the recording, or pass dtype= to read bare samples"
        )
    rate, amplifier_gain, adc_gain, offset, reference, bits = map(settings.__getitem__, _SETTINGS)
    if bits not in range(1, _CODE_BITS + 1) or not amplifier_gain * adc_gain:
        raise ValueError("the .mat file beside it gives no valid gain or SETUP_ADCBITS; correct it")
    size, left_over = divmod(request.path.stat().st_size, _CODE.itemsize)
    if left_over:
        request.warnings.append("the file ends within a sample, and was read as far as it goes")
    codes = interleaved(request.path, _CODE, 0, size)
    # The converter fills only the high bits. Its codes run from -reference to +reference volts.
    mask = np.uint16(2**_CODE_BITS - 2 ** (_CODE_BITS - int(bits)))
    half_range = _PICO * reference / (amplifier_gain * adc_gain)
    samples = replace(
        codes,
        fetch=lambda start, stop: codes.fetch(start, stop) & mask,
        gain=2 * half_range / 2**_CODE_BITS,
        offset=_PICO * offset - half_range,  # Despite its name, the offset is in amperes.
    )
    yield Found(recording_of_channel(samples, "", "pA", rate, request), request.choice)


def _settings(request: Request) -> dict[str, float]:
    path = request.path.with_suffix(".MAT" if request.path.suffix.isupper() else ".mat")
    if not path.is_file():
        raise ValueError(
            "a Chimera .log needs the .mat of the same name, unpacked and in the same folder; "
            "for other bare samples, pass their type as dtype="
        )
    from scipy.io import loadmat

    names = [_SETTINGS[0], *(f"SETUP_{name}" for name in _SETTINGS)]
    with path.open("rb") as file, in_plain_words("Chimera .mat"):
        found = loadmat(file, variable_names=names)
        return {
            name.removeprefix("SETUP_"): float(found[name].item())
            for name in names
            if name in found
        }
