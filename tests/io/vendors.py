"""Small files of OpenViBE, Emotiv and Neuroelectrics, written from their formats' descriptions."""

import numpy as np

from tests.io.made import LABELS, eeg, table


def emotiv_testbench(modulus=129):
    title = "title:t, recorded:01.01.24 00.00.00, sampling:128, subject:s, "
    title += "labels:COUNTER INTERPOLATED C3 Cz C4 RAW_CQ SYNC MARKER, chan:8, units:emotiv"
    rows = np.arange(1000)
    signal = (eeg() + 4200).round(2).T
    columns = [rows % modulus, 0 * rows, *signal, 500 + rows % 7, 0 * rows, 1 * (rows == 100)]
    return table(title, *columns, delimiter=", ")


def easy(n_sensors=3):
    rows = np.arange(1000)
    values = (1000 * np.c_[eeg(1000, 8), eeg(1000, n_sensors)]).round().astype(int)
    return table("", *values.T, 2 * (rows == 100), 1_700_000_000_000 + 2 * rows, delimiter="\t")


def _number(value):
    length = max(-(-(value + 1).bit_length() // 7), 1)
    return (value | 1 << 7 * length).to_bytes(length, "big")


def _node(identifier, *parts):
    body = b"".join(
        p.to_bytes(-(-p.bit_length() // 8), "big") if isinstance(p, int) else p for p in parts
    )
    return _number(identifier) + _number(len(body)) + body


def _chunk(stream, start_s, end_s, content):
    return _node(
        0x2E60AD1887A29BDF,
        _node(0x30A56D8AB9C12238, stream),
        _node(0x093E6A0AC5A9467B, round(start_s * 2**32)),
        _node(0x8B5CCCD9C5024F29, round(end_s * 2**32)),
        _node(0x8D4B0BE87051265C, content),
    )


def ov(samples):
    """At 100 Hz in chunks of 50, after a stream of an unknown type and one of stimulations."""
    kinds = (0x403488E7565D70B6, 0x6F752DD0082A321E, 0x5BA36127195FEAE1)
    content = _node(
        0xF59505AB3684C8D8,
        _node(0x40358769166380D1, 0),
        *(_node(0x732EC1D1FE904087, kind) for kind in kinds),
    )
    labels = (_node(0x00153E40190227E0, label.encode()) for label in LABELS)
    dimensions = (
        _node(0x0000E3C03A7D5141, _node(0x001302F736D8438A, 3), *labels),
        _node(0x0000E3C03A7D5141, _node(0x001302F736D8438A, 50)),
    )
    rate = _node(0x007855DE3748D375, _node(0x00141C430C37006B, 100))
    content += _chunk(0, 0, 0, b"unknown") + _node(0x1234, b"unknown")
    content += _chunk(
        2, 0, 0, _node(0x002B395F108ADFAE, rate, _node(0x0072F5607ED2CBED, *dimensions))
    )
    for code, date_s, duration_s in ((769, 1, 0), (770, 5.5, 2)):
        event = _node(
            0x0016EAC629FBCAA1,
            _node(0x006FA5DB4BAC31E9, code),
            _node(0x00B866D814DA5374, round(date_s * 2**32)),
            _node(0x14EE055F87FBCC9C, duration_s << 32),
        )
        content += _chunk(1, 0, 0, _node(0x00CF210102375310, _node(0x006DEABE7FC05A20, event)))
    for row in range(0, len(samples), 50):
        values = _node(0x00B18C10427D098C, samples[row : row + 50].T.astype("<f8").tobytes())
        buffer = _node(0x00CF210102375310, _node(0x0012066308FBC165, values))
        content += _chunk(2, row / 100, row / 100 + 0.5, buffer)
    return content
