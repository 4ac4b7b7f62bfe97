"""The decoders that `--decoder` names, one file each."""
