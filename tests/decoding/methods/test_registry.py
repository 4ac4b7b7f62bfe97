from rolandic.core.decoding.methods.registry import decoder_names, decoder_title


def test_every_decoder_has_a_title_of_its_own_and_a_plug_in_keeps_its_name():
    names = {*decoder_names(), "swlda:fft+plv"}
    assert len({decoder_title(name) for name in names} - names) == len(names)
    assert decoder_title("my:own") == "my:own"
